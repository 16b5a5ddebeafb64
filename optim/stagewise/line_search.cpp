// The part of InteriorPoint that decides how much of a Newton step to take.

#include <algorithm>
#include <cmath>

#include "optim/stagewise/interior_point.hpp"

namespace ttserve {

// Where the problem leaves curvature out, steps overshoot and turn back on each other. The secant
// through two of them tells by how much.
double InteriorPoint::secant_share(double last_share) {
  const double along = cost_hessian_.dot(step_.cwiseProduct(last_step_));
  const double last = cost_hessian_.dot(last_step_.cwiseAbs2());
  const double present = cost_hessian_.dot(step_.cwiseAbs2());
  last_step_ = step_;
  const bool turned_back = along < -0.8 * std::sqrt(last * present) && along < -last / 4;
  turns_ = turned_back ? turns_ + 1 : 0;
  // A single turn is the barrier letting go.
  return turns_ > 1 && last_share > 0.1 ? std::max(last_share / (1 - along / last), 0.1) : 1;
}

double InteriorPoint::line_search(double last_share) {
  const double fraction = std::max(0.99, 1 - barrier_ / cost_scale_);
  StepShares shares = inequalities_.longest_shares(fraction);
  if (on_model_) {
    const double shorter = std::min(shares.primal, shares.dual);
    shares = {shorter, shorter};
    try_step(shares.primal);
  } else {
    const double most = secant_share(last_share);
    shares = {std::min(shares.primal, most), std::min(shares.dual, most)};
    failed_searches_ = search_along_step(shares.primal) ? 0 : failed_searches_ + 1;
  }
  accept(shares);
  return shares.primal;
}

// A step must stay in the funnel and lower the violation or the Lagrangian, which unlike the cost
// does not mistake the curvature of the constraints for a loss.
bool InteriorPoint::search_along_step(double& share) {
  constexpr int max_halvings = 10;
  const double residual = total_residual();
  const double before = merit(0);
  const double slope = std::min(merit_slope(), 0.0);
  const double rounding = 1e-13 * std::abs(before);
  for (int halvings = 0;; ++halvings, share /= 2) {
    try_step(share);
    const double tried_residual = total_residual();
    if (tried_residual <= funnel_) {
      if (merit(share) <= before + 1e-4 * share * slope + rounding) {
        return true;
      }
      if (tried_residual <= (1 - share / 10) * residual) {
        funnel_ += share / 2 * (residual - funnel_);
        return true;
      }
    }
    if (halvings == max_halvings) {
      return false;
    }
  }
}

void InteriorPoint::try_step(double share) {
  tried_values_ = values_ + share * step_;
  if (on_model_) {
    tried_defects_ = (1 - share) * defects_;
  } else {
    z_ = problem_.variables_of(tried_values_);
    problem_.evaluate_all(z_);
    tried_values_ = problem_.values();
    riccati_.find_defects(tried_defects_);
  }
  equalities_.try_step(tried_values_, share);
  inequalities_.try_step(tried_values_, share);
}

void InteriorPoint::accept(StepShares shares) {
  values_ = tried_values_;
  defects_ = tried_defects_;
  equalities_.accept(shares.primal);
  inequalities_.accept(shares.dual);
}

double InteriorPoint::total_residual() const {
  return equalities_.total_residual() + inequalities_.total_residual() +
         tried_defects_.cwiseAbs().sum();
}

double InteriorPoint::variables_cost(const Eigen::VectorXd& values) const {
  return cost_hessian_.dot((values - problem_.terms().target).cwiseAbs2()) / 2;
}

double InteriorPoint::merit(double share) const {
  return variables_cost(tried_values_) + equalities_.merit(share) + inequalities_.merit(barrier_) +
         costates_.cwiseProduct(tried_defects_).sum();
}

double InteriorPoint::merit_slope() const {
  return cost_gradient_.dot(step_) + equalities_.merit_slope() +
         inequalities_.merit_slope(barrier_) - costates_.cwiseProduct(defects_).sum();
}

}  // namespace ttserve
