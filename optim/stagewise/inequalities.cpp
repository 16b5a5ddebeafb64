#include "optim/stagewise/inequalities.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

/// One logarithm serves eight factors, which cannot overflow at the sizes that slacks have.
template <class Array>
double sum_of_logarithms(const Array& factors) {
  constexpr int group = 8;
  double sum = 0;
  Eigen::Index first = 0;
  for (; first + group <= factors.size(); first += group) {
    sum += std::log(factors.template segment<group>(first).prod());
  }
  return sum + std::log(factors.tail(factors.size() - first).prod());
}

}  // namespace

Inequalities::Inequalities(const StagewiseProblem& problem)
    : quantities_(2 * problem.quantities()) {
  constexpr int aligned = 8;
  table_.setZero((quantities_.size() / aligned + 1) * aligned, columns);
}

void Inequalities::read(const StagewiseProblem& problem, double give) {
  give_ = give;
  size_ = 0;
  const auto& terms = problem.terms();
  for (const double side : {1.0, -1.0}) {
    const Eigen::VectorXd& bounds = side > 0 ? terms.lower : terms.upper;
    for (int quantity = 0; quantity < problem.quantities(); ++quantity) {
      const double width = terms.upper[quantity] - terms.lower[quantity];
      if (std::isfinite(bounds[quantity]) && width != 0) {
        quantities_[size_] = quantity;
        table_(size_, sign) = side;
        table_(size_, bound) = bounds[quantity];
        table_(size_, scale) = std::isfinite(width) ? std::abs(width) / 2 : 1;
        ++size_;
      }
    }
  }
}

void Inequalities::gather(const Eigen::VectorXd& list) {
  // Not an indexed view: Eigen 5 copies its indices to the heap.
  auto gathered = of(scratch);
  for (int side = 0; side < size_; ++side) {
    gathered[side] = list[quantities_[side]];
  }
}

void Inequalities::scatter(Eigen::VectorXd& list) {
  const Array terms = of(scratch);
  for (int side = 0; side < terms.size(); ++side) {
    list[quantities_[side]] += terms[side];
  }
}

void Inequalities::start(const Eigen::VectorXd& values, const Eigen::VectorXd& multipliers,
                         double barrier, double push) {
  gather(multipliers);
  of(dual) = (-of(sign) * of(scratch)).max(barrier / (push * of(scale)));
  gather(values);
  of(residual) = of(sign) * (of(scratch) - of(bound));
  of(slack) = of(residual).abs().max(barrier / of(dual));
  of(dual) = barrier / of(slack);
  of(residual) -= of(slack);
  of(tried_slack) = of(slack);
}

void Inequalities::add_multipliers(Eigen::VectorXd& list) {
  of(scratch) = -of(sign) * of(dual);
  scatter(list);
}

void Inequalities::add_newton_terms(Eigen::VectorXd& weights, Eigen::VectorXd& gradient) {
  of(inverse) = (of(slack) + give_ * of(dual)).inverse();
  of(aimed_product).setZero();
  of(scratch) = of(dual) * of(inverse);
  scatter(weights);
  of(scratch) *= of(sign) * (of(residual) - give_ * of(dual));
  scatter(gradient);
}

void Inequalities::aim(double barrier, bool correct, Eigen::VectorXd& gradient) {
  of(scratch) = of(aimed_product);
  of(aimed_product).setConstant(barrier);
  if (correct) {
    of(aimed_product) -= of(slack_step) * of(dual_step);
  }
  of(scratch) = of(sign) * of(inverse) * (of(scratch) - of(aimed_product));
  scatter(gradient);
}

void Inequalities::follow(const Eigen::VectorXd& step) {
  gather(step);
  of(slack_step) = of(residual) + of(sign) * of(scratch);
  of(dual_step) = of(inverse) * (of(aimed_product) - of(dual) * (of(slack) + of(slack_step)));
  of(slack_step) += give_ * of(dual_step);
}

StepShares Inequalities::longest_shares(double fraction) const {
  if (size_ == 0) {
    return {};
  }
  const double primal_use = -(of(slack_step) / of(slack)).minCoeff();
  const double dual_use = -(of(dual_step) / of(dual)).minCoeff();
  return {.primal = fraction / std::max(primal_use, fraction),
          .dual = fraction / std::max(dual_use, fraction)};
}

double Inequalities::mean_product() const {
  return (of(slack) * of(dual)).sum() / std::max(size_, 1);
}

double Inequalities::mean_product_after(StepShares shares) const {
  return ((of(slack) + shares.primal * of(slack_step)) * (of(dual) + shares.dual * of(dual_step)))
             .sum() /
         std::max(size_, 1);
}

double Inequalities::largest_product() const {
  return size_ == 0 ? 0 : (of(slack) * of(dual)).maxCoeff();
}

// A slack that is near its true distance takes it, so that the curvature of rows far from their
// bounds holds no step back.
void Inequalities::try_step(const Eigen::VectorXd& values, double share) {
  gather(values);
  of(residual) = of(sign) * (of(scratch) - of(bound));
  of(tried_slack) = of(slack) + share * of(slack_step);
  of(tried_slack) = of(residual).max(0.5 * of(tried_slack)).min(2 * of(tried_slack));
  of(residual) -= of(tried_slack);
}

void Inequalities::accept(double dual_share) {
  of(slack) = of(tried_slack);
  of(dual) += dual_share * of(dual_step);
}

double Inequalities::total_residual() const { return of(residual).abs().sum(); }

double Inequalities::largest_residual() const {
  return size_ == 0 ? 0 : of(residual).abs().maxCoeff();
}

double Inequalities::merit(double barrier) const {
  return -barrier * sum_of_logarithms(of(tried_slack)) - (of(dual) * of(residual)).sum();
}

double Inequalities::merit_slope(double barrier) const {
  return (of(dual) * of(residual) - barrier * of(slack_step) / of(slack)).sum();
}

}  // namespace ttserve
