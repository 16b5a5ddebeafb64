#include "optim/stagewise/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ttserve {
namespace {

struct InteriorPointTuning {
  /// The constraints' inverse stiffness, for a cost whose largest weight is 1. Less would drown the
  /// cost in rounding, and more would slow the last iterations.
  double dual_regularisation = 1e-10;

  // A start that breaks constraints has far to go, and needs room. A cold one that keeps them all
  // is first given none, in the hope that no bound will bind.
  InteriorPoint::Room cold_room{.barrier = 10, .slack = 0.1};
  InteriorPoint::Room warm_room{.barrier = 0.1, .slack = 0.01};
  InteriorPoint::Room feasible_warm_room{.barrier = 1e-3, .slack = 0.01};
  InteriorPoint::Room no_room{.barrier = 0, .slack = 1e-3};

  double negligible_defect = 1e-13;
  int max_failed_searches = 3;
  int max_acceptable_iterations = 10;

  // Where the constraints admit no step, the steps shrink and the multipliers grow without bound.
  double infeasible_step_share = 0.03;
  double infeasible_multiplier = 1e8;
};

constexpr InteriorPointTuning barrier_tuning;

/// Calls `visit(quantity)` for the inequalities that have a multiplier, which are often very few.
template <class Visit>
void for_each_pulling_bound(const StagewiseProblem& problem, const Eigen::VectorXd& multipliers,
                            const Visit& visit) {
  constexpr int block = 32;
  const int size = problem.quantities();
  for (int first = 0; first < size; first += block) {
    if (first + block <= size && multipliers.segment<block>(first).cwiseAbs().sum() == 0) {
      continue;
    }
    for (int quantity = first; quantity < std::min(first + block, size); ++quantity) {
      if (multipliers[quantity] != 0 &&
          problem.terms().lower[quantity] != problem.terms().upper[quantity]) {
        visit(quantity);
      }
    }
  }
}

}  // namespace

InteriorPoint::InteriorPoint(StagewiseProblem& problem, const StagewiseOptions& options,
                             IterationLog log)
    : problem_(problem),
      options_(options),
      log_(std::move(log)),
      riccati_(problem),
      equalities_(problem),
      inequalities_(problem) {
  for (Eigen::VectorXd* list : {&values_, &tried_values_, &origin_, &cost_hessian_, &cost_gradient_,
                                &multipliers_, &weights_, &gradient_, &step_, &last_step_}) {
    list->setZero(problem.quantities());
  }
  for (Eigen::MatrixXd* table : {&defects_, &tried_defects_, &costates_}) {
    table->setZero(riccati_.state_stride(), problem.intervals() + 1);
  }
  z_.setZero(problem.variables(), problem.intervals() + 1);
}

StagewiseSummary InteriorPoint::solve(StagewisePoint& point, StagewiseStart start) {
  on_model_ = false;
  load_values(point);
  // Moving a start that is the answer into the interior would only spoil it.
  if (const std::optional<StagewiseSummary> summary = recognise_optimum(point)) {
    return *summary;
  }
  if (start == StagewiseStart::cold) {
    point.multipliers.setZero();
  }
  load_derivatives();
  begin(point, start);
  return iterate(point);
}

std::optional<StagewiseSummary> InteriorPoint::recognise_optimum(const StagewisePoint& point) {
  StagewiseSummary summary = summarise(point);
  if (!(summary.violation <= options_.tolerance)) {
    return std::nullopt;
  }
  const auto on_path =
      Eigen::seq(problem_.row_index(0), problem_.row_index(problem_.intervals()) - 1);
  const double pull = (point.multipliers.cwiseAbs() + problem_.terms().weight)(on_path).sum();
  if (problem_.linear_dynamics() && pull == 0) {
    problem_.differentiate_last_stage(z_);
  } else {
    load_derivatives();
  }
  const Errors errors = errors_of(point, summary.violation);
  if (!errors.within(options_.tolerance)) {
    return std::nullopt;
  }
  summary.status = StagewiseStatus::converged;
  summary.optimality = errors.optimality;
  if (log_) {
    log_({.solver = "riccati",
          .number = 0,
          .cost = summary.cost,
          .violation = summary.violation,
          .optimality = std::max(errors.optimality, errors.complementarity),
          .step = 0});
  }
  return summary;
}

StagewiseSummary InteriorPoint::sqp_step(StagewisePoint& point) {
  on_model_ = true;
  load_values(point);
  load_derivatives();
  begin(point, StagewiseStart::warm);
  origin_ = values_;
  gradient_ = cost_hessian_.cwiseProduct(values_ - problem_.terms().target) + point.multipliers;
  riccati_.reduce(gradient_, costates_);
  riccati_.read_curvature(z_, point.multipliers, costates_);
  return iterate(point);
}

StagewiseSummary InteriorPoint::judge(const StagewisePoint& point, StagewiseStatus otherwise) {
  load_values(point);
  load_derivatives();
  StagewiseSummary summary = summarise(point);
  const Errors errors = errors_of(point, summary.violation);
  summary.optimality = errors.optimality;
  summary.status = acceptable(errors) ? StagewiseStatus::converged : otherwise;
  return summary;
}

InteriorPoint::Errors InteriorPoint::errors_of(const StagewisePoint& point, double residual) {
  const auto& terms = problem_.terms();
  multipliers_ = point.multipliers;
  gradient_ = 2 * terms.weight.cwiseProduct(values_ - terms.target) + multipliers_;
  const double scale = error_scale();
  Errors errors{.residual = residual, .optimality = riccati_.reduce(gradient_, costates_) / scale};
  for_each_pulling_bound(problem_, multipliers_, [&](int quantity) {
    const double multiplier = multipliers_[quantity];
    const double bound = multiplier > 0 ? terms.upper[quantity] : terms.lower[quantity];
    const double distance = std::min(std::abs(values_[quantity] - bound), 1.0);
    errors.complementarity = std::max(errors.complementarity, std::abs(multiplier) * distance);
  });
  errors.complementarity /= scale;
  return errors;
}

void InteriorPoint::load_values(const StagewisePoint& point) {
  problem_.free_unused_terms();
  const int variables = problem_.row_index(0);
  cost_hessian_.head(variables) = 2 * problem_.terms().weight.head(variables);
  const double largest_weight = cost_hessian_.maxCoeff() / 2;
  cost_scale_ = largest_weight > 0 ? largest_weight : 1;
  z_ = point.z;
  problem_.evaluate_all(z_);
  values_ = problem_.values();
  if (problem_.linear_dynamics()) {
    riccati_.read_transitions();
  }
  riccati_.find_defects(defects_);
}

void InteriorPoint::load_derivatives() {
  problem_.differentiate(z_);
  if (!problem_.linear_dynamics()) {
    riccati_.read_transitions();
  }
}

void InteriorPoint::begin(const StagewisePoint& point, StagewiseStart start) {
  const double give = barrier_tuning.dual_regularisation / cost_scale_;
  equalities_.start(problem_, point.multipliers, give);
  inequalities_.read(problem_, give);
  const bool feasible = violation() < feasible_start_violation;
  hopeful_ = feasible && start == StagewiseStart::cold;
  if (start == StagewiseStart::cold) {
    make_room(feasible ? barrier_tuning.no_room : barrier_tuning.cold_room, point.multipliers);
  } else {
    make_room(feasible ? barrier_tuning.feasible_warm_room : barrier_tuning.warm_room,
              point.multipliers);
  }
  tried_values_ = values_;
  tried_defects_ = defects_;
  funnel_ = std::max(10.0, 2 * total_residual());
  curvature_share_ = 1;
  recent_share_ = 1;
  failed_searches_ = 0;
  acceptable_iterations_ = 0;
  last_step_.setZero();
}

void InteriorPoint::make_room(Room room, const Eigen::VectorXd& multipliers) {
  const double cost = std::max(variables_cost(values_), cost_scale_);
  barrier_ = std::max(room.barrier * cost / std::max(inequalities_.size(), 1), least_barrier());
  inequalities_.start(values_, multipliers, barrier_, room.slack);
}

StagewiseSummary InteriorPoint::iterate(StagewisePoint& point) {
  int iteration = 0;
  double share = 0;
  Errors errors;
  std::optional<StagewiseStatus> status;
  for (;; ++iteration) {
    errors = measure();
    if (log_) {
      log_({.solver = on_model_ ? "riccati QP" : "riccati",
            .number = iteration,
            .cost = problem_.terms().weight.dot((values_ - problem_.terms().target).cwiseAbs2()),
            .violation = errors.residual,
            .optimality = std::max(errors.optimality, errors.complementarity),
            .step = share});
    }
    acceptable_iterations_ = acceptable(errors) ? acceptable_iterations_ + 1 : 0;
    status = verdict(errors, iteration);
    if (status || !factor()) {
      break;
    }
    find_step();
    if (hopeful_ && inequalities_.longest_shares(1).primal < 1) {
      hopeful_ = false;
      make_room(barrier_tuning.cold_room, multipliers_);
      funnel_ += total_residual();
      share = 0;
      continue;
    }
    share = line_search(share);
    recent_share_ += (share - recent_share_) / 3;
    if (!on_model_) {
      load_derivatives();
    }
  }
  point.z = problem_.variables_of(values_);
  point.multipliers.setZero();
  equalities_.add_multipliers(point.multipliers, false);
  inequalities_.add_multipliers(point.multipliers);
  if (on_model_) {
    problem_.evaluate_all(point.z);
    riccati_.find_defects(defects_);
  }
  StagewiseSummary summary = summarise(point);
  summary.status =
      acceptable(errors) ? StagewiseStatus::converged : status.value_or(StagewiseStatus::stalled);
  summary.iterations = iteration;
  summary.optimality = errors.optimality;
  return summary;
}

// As in Ipopt, large multipliers excuse errors of their own size.
double InteriorPoint::error_scale() const {
  return std::max(cost_scale_, multipliers_.cwiseAbs().mean() / 100);
}

InteriorPoint::Errors InteriorPoint::measure() {
  cost_gradient_ = cost_hessian_.cwiseProduct(values_ - problem_.terms().target);
  if (on_model_) {
    step_ = values_ - origin_;
    riccati_.add_curvature_times(step_, cost_gradient_);
  }
  multipliers_.setZero();
  equalities_.add_multipliers(multipliers_, true);
  inequalities_.add_multipliers(multipliers_);
  gradient_ = cost_gradient_ + multipliers_;
  const double scale = error_scale();
  return {.residual = std::max({equalities_.largest_residual(), inequalities_.largest_residual(),
                                defects_.cwiseAbs().maxCoeff()}),
          .optimality = riccati_.reduce(gradient_, costates_) / scale,
          .complementarity = inequalities_.largest_product() / scale,
          .multiplier = multipliers_.cwiseAbs().maxCoeff() / cost_scale_};
}

// For a point that can be improved no further, or that another method scaled in its own way.
bool InteriorPoint::acceptable(const Errors& errors) const {
  return errors.residual <= 10 * options_.tolerance &&
         errors.optimality <= 1e3 * options_.tolerance &&
         errors.complementarity <= 1e3 * options_.tolerance && values_.allFinite();
}

std::optional<StagewiseStatus> InteriorPoint::verdict(const Errors& errors, int iteration) const {
  if (!std::isfinite(errors.optimality + total_residual())) {
    return StagewiseStatus::not_finite;
  }
  if (errors.within(options_.tolerance) ||
      acceptable_iterations_ > barrier_tuning.max_acceptable_iterations) {
    return StagewiseStatus::converged;
  }
  if (recent_share_ < barrier_tuning.infeasible_step_share ||
      errors.multiplier > barrier_tuning.infeasible_multiplier ||
      failed_searches_ >= barrier_tuning.max_failed_searches) {
    return errors.residual > std::sqrt(options_.tolerance) ? StagewiseStatus::infeasible
                                                           : StagewiseStatus::stalled;
  }
  if (iteration >= options_.max_iterations) {
    return StagewiseStatus::iteration_limit;
  }
  return std::nullopt;
}

// Without the constraints' curvature the model is convex, so a share of it takes the place of the
// usual multiple of the identity, and needs no scale.
bool InteriorPoint::factor() {
  if (!on_model_) {
    riccati_.read_curvature(z_, multipliers_, costates_);
    curvature_share_ = std::clamp(2 * curvature_share_, 0.25, 1.0);
  }
  weights_ = cost_hessian_;
  gradient_ = cost_gradient_;
  equalities_.add_newton_terms(options_.tolerance, weights_, gradient_);
  inequalities_.add_newton_terms(weights_, gradient_);
  while (!riccati_.factor(weights_, curvature_share_)) {
    if (curvature_share_ == 0) {
      return false;
    }
    curvature_share_ = curvature_share_ > 0.2 ? curvature_share_ / 2 : 0;
  }
  return true;
}

void InteriorPoint::find_step() {
  const double mean = inequalities_.mean_product();
  if (mean <= 2 * least_barrier()) {
    barrier_ = least_barrier();
    inequalities_.aim(barrier_, false, gradient_);
    solve_for_step();
    if (equalities_.move_anchors(gradient_) > options_.tolerance / 100) {
      solve_for_step();
    }
    return;
  }
  solve_for_step();
  const StepShares predicted = inequalities_.longest_shares(1);
  const double ratio = std::clamp(inequalities_.mean_product_after(predicted) / mean, 0.01, 1.0);
  barrier_ = std::max(ratio * ratio * ratio * mean, least_barrier());
  equalities_.move_anchors(gradient_);
  // Only the plain step is sure to lead downhill.
  inequalities_.aim(barrier_, failed_searches_ == 0, gradient_);
  solve_for_step();
}

void InteriorPoint::solve_for_step() {
  const bool has_defects = defects_.cwiseAbs().maxCoeff() > barrier_tuning.negligible_defect;
  riccati_.solve(gradient_, has_defects ? &defects_ : nullptr, step_);
  equalities_.follow(step_);
  inequalities_.follow(step_);
}

double InteriorPoint::violation() const {
  const auto& terms = problem_.terms();
  const Eigen::VectorXd& values = problem_.values();
  if (!std::isfinite(values.sum())) {
    return std::numeric_limits<double>::infinity();
  }
  return std::max((terms.lower - values).cwiseMax(values - terms.upper).maxCoeff(),
                  defects_.cwiseAbs().maxCoeff());
}

StagewiseSummary InteriorPoint::summarise(const StagewisePoint& point) const {
  int tightest = 0;
  double largest = 0;
  for_each_pulling_bound(problem_, point.multipliers, [&](int quantity) {
    if (const double size = std::abs(point.multipliers[quantity]); size > largest) {
      largest = size;
      tightest = quantity;
    }
  });
  return {
      .cost = problem_.cost(), .violation = violation(), .tightest = problem_.place_of(tightest)};
}

}  // namespace ttserve
