#include "solvers/stagewise/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ttserve {
namespace {

/// The constraints' inverse stiffness, for a cost whose largest weight is 1. Less would drown the
/// cost in rounding, and more would slow the last iterations.
constexpr double constraint_give = 1e-10;

/// Where a start puts the barrier, as a share of the cost per bound, and the slacks at least. A
/// start that breaks constraints has far to go, and needs room.
struct StartingPush {
  double feasible_barrier;
  double infeasible_barrier;
  double slack;
};
constexpr StartingPush cold_push{0.01, 10, 0.1};
constexpr StartingPush warm_push{1e-3, 0.1, 0.01};
constexpr double nearly_feasible = 1e-3;

constexpr double negligible_defect = 1e-13;
constexpr int max_halvings = 10;
constexpr int max_failed_searches = 3;
constexpr int max_acceptable_iterations = 10;

// Where the constraints admit no step, the steps shrink and the multipliers grow without bound.
constexpr double hopeless_share = 0.03;
constexpr double hopeless_multiplier = 1e8;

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
  if (start == StagewiseStart::cold) {
    point.multipliers.setZero();
  }
  load(point);
  // Moving a good warm start into the interior would only spoil it.
  if (start == StagewiseStart::warm && violation() <= options_.tolerance) {
    if (const Errors errors = errors_of(point); errors.within(options_.tolerance)) {
      StagewiseSummary summary = summarise(point);
      summary.status = StagewiseStatus::converged;
      summary.optimality = errors.optimality;
      return summary;
    }
  }
  begin(point, start);
  return iterate(point);
}

StagewiseSummary InteriorPoint::sqp_step(StagewisePoint& point) {
  on_model_ = true;
  load(point);
  begin(point, StagewiseStart::warm);
  origin_ = values_;
  gradient_ = cost_hessian_.cwiseProduct(values_ - problem_.terms().target) + point.multipliers;
  riccati_.reduce(gradient_, costates_);
  riccati_.read_curvature(z_, point.multipliers, costates_);
  return iterate(point);
}

StagewiseSummary InteriorPoint::judge(const StagewisePoint& point, StagewiseStatus otherwise) {
  load(point);
  const Errors errors = errors_of(point);
  StagewiseSummary summary = summarise(point);
  summary.optimality = errors.optimality;
  summary.status = acceptable(errors) ? StagewiseStatus::converged : otherwise;
  return summary;
}

InteriorPoint::Errors InteriorPoint::errors_of(const StagewisePoint& point) {
  const auto& terms = problem_.terms();
  multipliers_ = point.multipliers;
  gradient_ = 2 * terms.weight.cwiseProduct(values_ - terms.target) + multipliers_;
  Errors errors{.residual = violation(),
                .optimality = riccati_.reduce(gradient_, costates_) / error_scale()};
  for (int quantity = 0; quantity < problem_.quantities(); ++quantity) {
    const double multiplier = multipliers_[quantity];
    if (terms.lower[quantity] != terms.upper[quantity]) {
      const double bound = multiplier > 0 ? terms.upper[quantity] : terms.lower[quantity];
      const double distance = std::min(std::abs(values_[quantity] - bound), 1.0);
      errors.complementarity = std::max(errors.complementarity, std::abs(multiplier) * distance);
    }
  }
  errors.complementarity /= error_scale();
  return errors;
}

void InteriorPoint::load(const StagewisePoint& point) {
  problem_.free_unused_terms();
  const int variables = problem_.row_index(0);
  cost_hessian_.head(variables) = 2 * problem_.terms().weight.head(variables);
  const double largest_weight = cost_hessian_.maxCoeff() / 2;
  cost_scale_ = largest_weight > 0 ? largest_weight : 1;
  z_ = point.z;
  problem_.evaluate_all(z_);
  values_ = problem_.values();
  problem_.differentiate(z_);
  riccati_.read_transitions();
  riccati_.find_defects(defects_);
}

void InteriorPoint::begin(const StagewisePoint& point, StagewiseStart start) {
  const double give = constraint_give / cost_scale_;
  equalities_.start(problem_, point.multipliers, give);
  inequalities_.read(problem_, give);
  const StartingPush push = start == StagewiseStart::cold ? cold_push : warm_push;
  const double cost = cost_hessian_.dot((values_ - problem_.terms().target).cwiseAbs2()) / 2;
  barrier_ = (violation() < nearly_feasible ? push.feasible_barrier : push.infeasible_barrier) *
             std::max(cost, cost_scale_) / std::max(inequalities_.size(), 1);
  inequalities_.start(values_, point.multipliers, barrier_, push.slack);
  tried_values_ = values_;
  tried_defects_ = defects_;
  funnel_ = std::max(10.0, 2 * total_residual());
  curvature_share_ = 1;
  recent_share_ = 1;
  failed_searches_ = 0;
  acceptable_iterations_ = 0;
  last_step_.setZero();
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
    share = line_search(share);
    recent_share_ += (share - recent_share_) / 3;
    differentiate();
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

void InteriorPoint::differentiate() {
  if (!on_model_) {
    problem_.differentiate(z_);
    if (!problem_.linear_dynamics()) {
      riccati_.read_transitions();
    }
  }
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
  if (errors.within(options_.tolerance) || acceptable_iterations_ > max_acceptable_iterations) {
    return StagewiseStatus::converged;
  }
  if (recent_share_ < hopeless_share || errors.multiplier > hopeless_multiplier ||
      failed_searches_ >= max_failed_searches) {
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
  const double least_barrier = options_.tolerance * cost_scale_ / 10;
  const double mean = inequalities_.mean_product();
  if (mean <= 2 * least_barrier) {
    barrier_ = least_barrier;
    inequalities_.aim(barrier_, false, gradient_);
    solve_for_step();
    return;
  }
  solve_for_step();
  const StepShares predicted = inequalities_.longest_shares(1);
  const double ratio = std::clamp(inequalities_.mean_product_after(predicted) / mean, 0.01, 1.0);
  barrier_ = std::max(ratio * ratio * ratio * mean, least_barrier);
  // Only the plain step is sure to lead downhill.
  inequalities_.aim(barrier_, failed_searches_ == 0, gradient_);
  solve_for_step();
}

void InteriorPoint::solve_for_step() {
  const bool has_defects = defects_.cwiseAbs().maxCoeff() > negligible_defect;
  riccati_.solve(gradient_, has_defects ? &defects_ : nullptr, step_);
  equalities_.follow(step_);
  inequalities_.follow(step_);
}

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
    shares.primal = shares.dual = std::min(shares.primal, shares.dual);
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

double InteriorPoint::merit(double share) const {
  return cost_hessian_.dot((tried_values_ - problem_.terms().target).cwiseAbs2()) / 2 +
         equalities_.merit(share) + inequalities_.merit(barrier_) +
         costates_.cwiseProduct(tried_defects_).sum();
}

double InteriorPoint::merit_slope() const {
  return cost_gradient_.dot(step_) + equalities_.merit_slope() +
         inequalities_.merit_slope(barrier_) - costates_.cwiseProduct(defects_).sum();
}

double InteriorPoint::violation() const {
  const auto& terms = problem_.terms();
  const Eigen::VectorXd& values = problem_.values();
  if (!values.allFinite()) {
    return std::numeric_limits<double>::infinity();
  }
  return std::max((terms.lower - values).cwiseMax(values - terms.upper).maxCoeff(),
                  defects_.cwiseAbs().maxCoeff());
}

StagewiseSummary InteriorPoint::summarise(const StagewisePoint& point) const {
  const auto& terms = problem_.terms();
  int tightest = 0;
  double largest = 0;
  for (int quantity = 0; quantity < problem_.quantities(); ++quantity) {
    const double size = std::abs(point.multipliers[quantity]);
    if (size > largest && terms.lower[quantity] != terms.upper[quantity]) {
      largest = size;
      tightest = quantity;
    }
  }
  return {
      .cost = problem_.cost(), .violation = violation(), .tightest = problem_.place_of(tightest)};
}

}  // namespace ttserve
