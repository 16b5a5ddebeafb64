#include "solvers/trajectory/path_sqp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {

PathSqp::PathSqp(PathProgram& program, int max_intervals)
    : local_(program, max_intervals),
      anderson_(program.space, max_intervals),
      program_(program),
      problem_(program.problem),
      shape_(problem_.shape),
      merit_(shape_),
      trial_(shape_, program.space.joints(), max_intervals),
      slopes_(shape_.rows()),
      guard_weights_(Guards::capacity),
      stepped_path_(trial_.path) {}

/// Of the iterate that was evaluated last.
void PathSqp::guard_nearer_pieces(PathIterate& iterate) {
  if (program_.guards.add_nearer_pieces()) {
    program_.guards.evaluate(iterate.path, problem_.stretch(iterate.point), iterate.guard_slacks);
    anderson_.forget();
  }
}

void PathSqp::pin_binding_guards() {
  for (const int guard : program_.guards.imposed()) {
    if (qp().row_multipliers()[guard_row(guard)] != 0) {
      program_.guards.pin(guard);
    }
  }
}

void PathSqp::begin(PathIterate& iterate) {
  program_.evaluate(iterate);
  guard_nearer_pieces(iterate);
  merit_.reset();
  anderson_.forget();
  guard_weights_.setZero();
  const Eigen::VectorXd& multipliers = qp().row_multipliers();
  slopes_ = -multipliers.head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  const double cost_level =
      std::lerp(iterate.effort, program_.cost(iterate), sqp_tuning.first_residual_share) +
      sqp_tuning.least_cost_level;
  const auto penalty_above = [&](double first, double highest, int from, int count) {
    const double warm = count > 0 ? multipliers.segment(from, count).cwiseAbs().maxCoeff() : 0;
    return std::clamp(2 * warm / cost_level, first, highest);
  };
  step_ = {.gain = unbounded};
  state_ = {
      .cost_level = cost_level,
      .damping = sqp_tuning.first_damping,
      .penalties = {penalty_above(sqp_tuning.first_row_penalty, sqp_tuning.highest_row_penalty, 0,
                                  shape_.rows()),
                    penalty_above(sqp_tuning.first_guard_penalty, sqp_tuning.highest_guard_penalty,
                                  guard_row(0), program_.guards.size())},
      .violation = program_.violation(iterate),
      .most_growth = sqp_tuning.first_extension};
}

void PathSqp::take_solution() {
  const PathSpace& space = program_.space;
  step_.of_hit = qp().step();
  qp().swap_path(stepped_path_);
  step_.aimed_effort = local_.model().effort_scale * space.effort(stepped_path_, space.reference());
}

void PathSqp::measure_gain(const PathIterate& iterate) {
  const PathSpace& space = program_.space;
  const PathModel& model = local_.model();
  // The Hessian holds the effort of following the step, so only that of bending is added.
  const int joints = space.joints();
  double bending = space.effort(stepped_path_, iterate.path);
  for (int group = 0; group < space.groups(); ++group) {
    const Ends moved{joint_lanes(step_.of_hit.head(joints), group),
                     joint_lanes(step_.of_hit.segment(joints, joints), group), JointLanes::Zero(),
                     JointLanes::Zero()};
    bending -= dot(moved, space.loads_for(group, moved)).sum() / 2;
  }
  step_.stationarity =
      local_.curvature(step_.of_hit) / 2 + model.effort_scale * std::max(bending, 0.0);
  step_.gain = step_.stationarity;
  qp().for_each_row([&](int row) {
    if (const double multiplier = qp().row_multipliers()[row]; multiplier != 0) {
      step_.gain += std::abs(multiplier * (model.values[row] - qp().row_values()[row]));
    }
  });
  step_.limits_merit = 0;
  qp().for_each_binding_limit([&](const BindingLimit& binding) {
    const double slack = program_.limits.slack(space, binding.limit, iterate.path, {model.stretch});
    step_.gain += binding.multiplier * std::abs(slack);
    step_.limits_merit += sqp_tuning.merit_margin * binding.multiplier * std::max(-slack, 0.0);
  });
}

/// Whether the step is short mostly because the model had to be made convex. Such steps crawl.
bool PathSqp::is_held_back() const {
  return state_.length == 1 &&
         step_.stationarity > sqp_tuning.extension_stationarity * step_.gain &&
         step_.gain < sqp_tuning.extension_gain * state_.cost_level &&
         local_.added_curvature(step_.of_hit) >
             sqp_tuning.extension_added_share * 2 * step_.stationarity;
}

void PathSqp::update_slopes() {
  slopes_ = -qp().row_multipliers().head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  slopes_.segment(nlp::Shape::first_residual, shape_.residuals) =
      2 * qp().row_values().segment(nlp::Shape::first_residual, shape_.residuals);
}

void PathSqp::update_merit() {
  merit_.reprice(slopes_, sqp_tuning.merit_memory);
  for (const int guard : program_.guards.imposed()) {
    const double needed = sqp_tuning.merit_margin * qp().row_multipliers()[guard_row(guard)];
    double& weight = guard_weights_[guard];
    weight = needed + sqp_tuning.merit_memory * std::max(weight - needed, 0.0);
  }
}

/// Of each kind of row that the step relaxes.
void PathSqp::raise_penalties() {
  Penalties& penalties = state_.penalties;
  const Penalties highest{sqp_tuning.highest_row_penalty, sqp_tuning.highest_guard_penalty};
  Penalties raised = penalties;
  bool relaxed = false;
  step_.left_violation = 0;
  qp().for_each_row([&](int row) {
    if (std::abs(qp().row_multipliers()[row]) >= local_.model().most_multipliers[row]) {
      const auto kind = row < guard_row(0) ? &Penalties::row : &Penalties::guard;
      relaxed = true;
      raised.*kind = std::min(penalties.*kind * sqp_tuning.penalty_growth, highest.*kind);
      if (penalties.*kind == highest.*kind) {
        step_.left_violation = std::max(step_.left_violation, std::abs(qp().row_values()[row]));
      }
    }
  });
  penalties = raised;
  step_.penalty_rose = relaxed && step_.left_violation == 0;
}

void PathSqp::update_cost_level() {
  const Eigen::VectorXd& values = qp().row_values();
  const double aim = step_.aimed_effort + values[nlp::Shape::plain_cost] +
                     values.segment(nlp::Shape::first_residual, shape_.residuals).squaredNorm();
  state_.cost_level = std::abs(aim) + sqp_tuning.least_damping * state_.cost_level;
}

void PathSqp::predict_descent(const PathIterate& iterate) {
  const int stretch = problem_.stretch_variable;
  const double stretching = stretch == HitProblem::no_variable ? 0 : step_.of_hit[stretch];
  trial_.effort = step_.aimed_effort - 3 * iterate.effort * stretching / local_.model().stretch;
  trial_.point.values = qp().row_values().head(shape_.rows());
  trial_.guard_slacks.head(program_.guards.size()) =
      qp().row_values().segment(guard_row(0), program_.guards.size());
  step_.descent =
      std::clamp(merit_of(iterate) + step_.limits_merit - merit_of(trial_), 0.0, step_.gain);
}

bool PathSqp::is_stationary(const nlp::Tolerances& tolerances) const {
  return step_.stationarity <= tolerances.optimality * state_.cost_level &&
         step_.gain <= std::max(tolerances.optimality, tolerances.violation) * state_.cost_level;
}

bool PathSqp::find_step(PathIterate& iterate, const nlp::Tolerances& tolerances) {
  const double level = state_.cost_level;
  local_.linearise(iterate, {level * state_.penalties.row, level * state_.penalties.guard});
  if (state_.stale_reaches > sqp_tuning.stale_reaches) {
    local_.measure_curvature(iterate, slopes_);
    // The first slopes are a guess.
    state_.stale_reaches = state_.length == 0 ? unbounded : 0;
  }
  if (!local_.solve(iterate, level, state_.damping)) {
    return false;
  }
  take_solution();
  measure_gain(iterate);
  step_.extended = !is_stationary(tolerances) && is_held_back();
  if (step_.extended) {
    if (!local_.extend(2 * step_.stationarity, state_.most_growth)) {
      return false;
    }
    take_solution();
  }
  pin_binding_guards();
  update_slopes();
  update_merit();
  raise_penalties();
  update_cost_level();
  predict_descent(iterate);
  return true;
}

/// Why the solve ends at the iterate whose step has just been found, if it does.
std::optional<nlp::Status> PathSqp::verdict(const nlp::Tolerances& tolerances, double cutoff,
                                            int iteration) {
  if (state_.violation <= tolerances.violation && is_stationary(tolerances)) {
    return nlp::Status::converged;
  }
  const bool blocked = step_.left_violation >
                       std::max(tolerances.violation, sqp_tuning.blocked_share * state_.violation);
  state_.blocked_steps = blocked ? state_.blocked_steps + 1 : 0;
  if (state_.blocked_steps >= sqp_tuning.max_blocked_steps) {
    return nlp::Status::infeasible;
  }
  if (iteration >= sqp_tuning.first_cutoff_iteration &&
      state_.cost_level - sqp_tuning.cutoff_gains * step_.gain > cutoff) {
    return nlp::Status::cut_off;
  }
  return std::nullopt;
}

double PathSqp::merit_of(const PathIterate& iterate) const {
  double merit = iterate.effort + merit_(iterate.point.values);
  for (const int guard : program_.guards.imposed()) {
    merit -= guard_weights_[guard] * std::min(iterate.guard_slacks[guard], 0.0);
  }
  return merit;
}

/// The farthest that a variable moves.
double PathSqp::reaches(const HitColumn& step) const {
  return step.cwiseProduct(local_.per_reach()).cwiseAbs().maxCoeff();
}

/// The limits are linear, so what a step leaves of their violation is known.
double PathSqp::evaluate_trial(double length) {
  trial_.point.x = trial_.point.x.cwiseMax(problem_.lower).cwiseMin(problem_.upper);
  program_.evaluate(trial_);
  const double merit = merit_of(trial_) + (1 - length) * step_.limits_merit;
  return std::isfinite(trial_.point.values.sum() + merit) ? merit : unbounded;
}

double PathSqp::try_step(const PathIterate& iterate, const HitColumn& step, const Path& path,
                         double length) {
  program_.space.interpolate(iterate.path, path, length, trial_.path);
  trial_.point.x = iterate.point.x + length * step.head(shape_.variables);
  return evaluate_trial(length);
}

/// Near a solution at which guards bind, leaves the blend of the last steps in `trial_`, unless
/// that is clearly worse.
bool PathSqp::accelerate(const PathIterate& iterate) {
  constexpr double rounding = 1e-9;
  const double gain = step_.gain / state_.cost_level;
  if (step_.extended || gain > sqp_tuning.acceleration_gain ||
      qp().row_multipliers().segment(guard_row(0), program_.guards.size()).isZero(0)) {
    anderson_.forget();
    return false;
  }
  HitVector point = iterate.point.x + step_.of_hit.head(shape_.variables);
  anderson_.take(step_.of_hit.cwiseProduct(local_.per_reach()), iterate.path, point, stepped_path_);
  if (!anderson_.blend(point, trial_.path)) {
    return false;
  }
  trial_.point.x = point;
  if ((point.cwiseMax(problem_.lower).cwiseMin(problem_.upper) - point).isZero(rounding) &&
      program_.limits.violation(program_.space, trial_.path, problem_.stretch(trial_.point)) <=
          std::sqrt(gain) &&
      evaluate_trial(1) <= merit_of(iterate) + step_.limits_merit + step_.gain) {
    state_.length = 1;
    return true;
  }
  anderson_.forget();
  return false;
}

/// Leaves the next iterate in `trial_`.
bool PathSqp::search_line(const PathIterate& iterate, bool may_correct) {
  double& length = state_.length;
  const double here = merit_of(iterate) + step_.limits_merit;
  const auto enough = [&](double there) {
    return there <= here - sqp_tuning.armijo_share * length * step_.descent +
                        sqp_tuning.merit_rounding * state_.cost_level;
  };
  const auto in_reaches = [this](const HitColumn& step) {
    return step.cwiseProduct(local_.per_reach()).norm();
  };
  length = std::min(1.0, sqp_tuning.longest_step_reaches / reaches(step_.of_hit));
  for (int backtrack = 0; backtrack < sqp_tuning.max_backtracks; ++backtrack) {
    const double there = try_step(iterate, step_.of_hit, stepped_path_, length);
    if (enough(there)) {
      return true;
    }
    if (may_correct && length == 1 && std::isfinite(there) && local_.correct(trial_) &&
        in_reaches(qp().step() - step_.of_hit) < in_reaches(step_.of_hit) &&
        enough(try_step(iterate, qp().step(), qp().path(), 1))) {
      return true;
    }
    // The minimum of the parabola that starts down at the model's slope.
    const double fall = 2 * step_.descent * length;
    length *= std::clamp(fall / (2 * (there - here + fall)), sqp_tuning.least_backtrack,
                         sqp_tuning.most_backtrack);
  }
  return false;
}

/// After a step that has nothing left to gain, second-order corrections close what gaps it leaves
/// to the constraints. They need no new derivatives. False unless `trial_` is then feasible.
bool PathSqp::project(const PathIterate& iterate, const nlp::Tolerances& tolerances) {
  const double here = merit_of(iterate) + step_.limits_merit;
  double there = try_step(iterate, step_.of_hit, stepped_path_, 1);
  double violation = program_.violation(trial_);
  for (int round = 0; round < sqp_tuning.max_projections && violation > tolerances.violation;
       ++round) {
    if (!std::isfinite(there) || !local_.correct(trial_)) {
      return false;
    }
    there = try_step(iterate, qp().step(), qp().path(), 1);
    const double before = std::exchange(violation, program_.violation(trial_));
    if (!(violation < sqp_tuning.projection_share * before)) {
      return false;
    }
  }
  return violation <= tolerances.violation && there <= here + step_.gain;
}

/// Leaves the next iterate in `trial_`.
bool PathSqp::advance(const PathIterate& iterate, const nlp::Tolerances& tolerances) {
  if (!is_stationary(tolerances)) {
    return accelerate(iterate) || search_line(iterate, true);
  }
  anderson_.forget();
  state_.length = 1;
  return project(iterate, tolerances) || search_line(iterate, false);
}

void PathSqp::accept_trial(PathIterate& iterate, const nlp::Tolerances& tolerances) {
  std::swap(iterate, trial_);
  guard_nearer_pieces(iterate);
  const bool whole = state_.length == 1;
  if (step_.gain < sqp_tuning.resting_gain * state_.cost_level) {
    program_.guards.rest_idle(iterate.guard_slacks, [this](int guard) {
      return qp().row_multipliers()[guard_row(guard)] != 0 ||
             qp().working_set().holds_row(guard_row(guard));
    });
  }
  state_.violation = program_.violation(iterate);
  state_.stale_reaches += whole ? reaches(step_.of_hit) : unbounded;
  state_.clear = false;
  --state_.steps_to_look;
  double& damping = state_.damping;
  damping = whole ? std::max(damping / sqp_tuning.damping_growth, sqp_tuning.least_damping)
                  : std::max(damping * sqp_tuning.damping_growth, sqp_tuning.first_damping);
  if (step_.gain <= tolerances.optimality * state_.cost_level) {
    damping = std::max(damping, sqp_tuning.projecting_damping);
  }
  if (step_.extended) {
    state_.most_growth = whole ? state_.most_growth * sqp_tuning.extension_growth
                               : std::max(state_.most_growth / sqp_tuning.extension_shrink, 1.0);
  }
}

bool PathSqp::is_worth_a_look() const {
  const double gain = step_.gain / state_.cost_level;
  return state_.looks < sqp_tuning.max_looks && state_.length == 1 && state_.steps_to_look <= 0 &&
         gain < sqp_tuning.look_gain && state_.violation < sqp_tuning.look_violation;
}

/// While the path still moves, a glance will do.
void PathSqp::look(Watch& watch, PathIterate& iterate) {
  const double stretch = problem_.stretch(iterate.point);
  const bool glance = step_.gain > sqp_tuning.glance_gain * state_.cost_level;
  const Watch::Finding finding = watch.look_at_clearances(iterate.path, stretch, glance);
  const bool guarded = finding == Watch::Finding::guarded;
  state_.clear = finding == Watch::Finding::fit && !(glance && watch.skips_in_a_glance());
  state_.steps_to_look = guarded ? 1 : sqp_tuning.steps_after_clear_look;
  ++state_.looks;
  if (finding == Watch::Finding::fit) {
    return;
  }
  program_.guards.evaluate(iterate.path, stretch, iterate.guard_slacks);
  guard_nearer_pieces(iterate);
  state_.violation = program_.violation(iterate);
  if (guarded) {
    anderson_.forget();
    step_.gain = unbounded;
    if (state_.damping >= sqp_tuning.projecting_damping) {
      state_.damping = sqp_tuning.first_damping;
    }
  }
}

nlp::Summary PathSqp::solve(PathIterate& iterate, const nlp::Settings& settings, Watch* watch) {
  const nlp::Tolerances& tolerances = settings.tolerances;
  begin(iterate);
  if (watch != nullptr && state_.violation < sqp_tuning.look_violation &&
      program_.guards.size() == 0) {
    look(*watch, iterate);
  }
  nlp::Summary summary;
  const auto end = [&](nlp::Status status) {
    summary.status = status;
    summary.cost = program_.cost(iterate);
    return summary;
  };
  for (; summary.iterations < settings.max_iterations; ++summary.iterations) {
    if (!std::isfinite(state_.violation) || !find_step(iterate, tolerances)) {
      return end(nlp::Status::stalled);
    }
    if (settings.log != nullptr) {
      (*settings.log)({"path", summary.iterations, program_.cost(iterate), state_.violation,
                       step_.gain / state_.cost_level, state_.length});
    }
    if (const auto status = verdict(tolerances, settings.cutoff, summary.iterations)) {
      return end(*status);
    }
    if (!advance(iterate, tolerances)) {
      program_.evaluate(iterate);
      if (step_.penalty_rose || step_.extended) {
        continue;
      }
      return end(state_.blocked_steps > 0 ? nlp::Status::infeasible : nlp::Status::stalled);
    }
    accept_trial(iterate, tolerances);
    if (watch != nullptr && is_worth_a_look()) {
      look(*watch, iterate);
    }
    // The step had nothing left to gain, and has now closed the gaps to the constraints.
    if (state_.violation <= tolerances.violation && is_stationary(tolerances)) {
      ++summary.iterations;
      return end(nlp::Status::converged);
    }
  }
  return end(nlp::Status::out_of_iterations);
}

}  // namespace ttserve::trajectory
