#include "optim/stagewise/equalities.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {

Equalities::Equalities(const StagewiseProblem& problem) { all_.reserve(problem.quantities()); }

void Equalities::start(StagewiseProblem& problem, const Eigen::VectorXd& multipliers, double give) {
  give_ = give;
  variables_ = problem.variables();
  all_.clear();
  const auto& terms = problem.terms();
  const int first_row = problem.row_index(0);
  for (int quantity = 0; quantity < problem.quantities(); ++quantity) {
    if (terms.lower[quantity] == terms.upper[quantity]) {
      const StagewisePlace place = problem.place_of(quantity);
      all_.push_back({.quantity = quantity,
                      .gradient = place.is_row
                                      ? problem.row_gradients(place.stage).col(place.index).data()
                                      : nullptr,
                      .target = terms.lower[quantity],
                      .multiplier = multipliers[quantity]});
    } else if (quantity >= first_row && terms.weight[quantity] > 0) {
      all_.push_back({.quantity = quantity,
                      .target = terms.target[quantity],
                      .compliance = 0.5 / terms.weight[quantity]});
    }
  }
  try_step(problem.values(), 0);
}

void Equalities::add_multipliers(Eigen::VectorXd& list, bool with_weighted_rows) const {
  for (const Equality& each : all_) {
    if (with_weighted_rows || each.compliance == 0) {
      list[each.quantity] += each.multiplier;
    }
  }
}

// A flat row needs a stiffer spring to hold as firmly. One that goes flat at its solution has no
// multiplier there, so it is asked to come within the tolerance and no nearer.
void Equalities::add_newton_terms(double tolerance, Eigen::VectorXd& weights,
                                  Eigen::VectorXd& gradient) {
  constexpr double flat = 1e-4;
  for (Equality& each : all_) {
    const double steepness =
        each.gradient == nullptr ? 1 : ConstVectorView(each.gradient, variables_).squaredNorm();
    each.stiffness = 1 / (each.compliance + give_ * std::max(steepness, flat * flat));
    each.stretch = each.residual;
    each.anchor_shift = 0;
    if (steepness < flat) {
      each.stretch -= std::clamp(each.residual, -tolerance / 2, tolerance / 2);
    }
    weights[each.quantity] += each.stiffness;
    gradient[each.quantity] += each.multiplier + each.stiffness * each.stretch;
  }
}

void Equalities::follow(const Eigen::VectorXd& step) {
  for (Equality& each : all_) {
    each.multiplier_step =
        each.anchor_shift + each.stiffness * (each.stretch + step[each.quantity]);
  }
}

double Equalities::move_anchors(Eigen::VectorXd& gradient) {
  double most = 0;
  for (Equality& each : all_) {
    if (each.compliance == 0) {
      each.anchor_shift = each.multiplier_step;
      gradient[each.quantity] += each.anchor_shift;
      most = std::max(most, std::abs(each.anchor_shift) / each.stiffness);
    }
  }
  return most;
}

void Equalities::try_step(const Eigen::VectorXd& values, double share) {
  for (Equality& each : all_) {
    each.residual = values[each.quantity] - each.target -
                    each.compliance * (each.multiplier + share * each.multiplier_step);
  }
}

void Equalities::accept(double share) {
  for (Equality& each : all_) {
    each.multiplier += share * each.multiplier_step;
  }
}

double Equalities::total_residual() const {
  double total = 0;
  for (const Equality& each : all_) {
    total += std::abs(each.residual);
  }
  return total;
}

double Equalities::largest_residual() const {
  double largest = 0;
  for (const Equality& each : all_) {
    largest = std::max(largest, std::abs(each.residual));
  }
  return largest;
}

double Equalities::merit(double share) const {
  double total = 0;
  for (const Equality& each : all_) {
    const double moved = each.multiplier + share * each.multiplier_step;
    total += each.compliance * moved * moved / 2 + each.multiplier * each.residual;
  }
  return total;
}

double Equalities::merit_slope() const {
  double total = 0;
  for (const Equality& each : all_) {
    total += each.multiplier *
             ((each.multiplier_step - each.anchor_shift) / each.stiffness - each.stretch);
  }
  return total;
}

}  // namespace ttserve
