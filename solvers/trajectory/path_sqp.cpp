#include "solvers/trajectory/path_sqp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// Adds the outer product of a normal, most of whose entries are zero.
void add_square(const HitVector& normal, double weight, HitMatrix& hessian) {
  const auto size = normal.size();
  double* __restrict entry = hessian.data();
  for (int column = 0; column < size; ++column, entry += size) {
    if (const double factor = weight * normal[column]; factor != 0) {
      for (int row = 0; row < size; ++row) {
        entry[row] += factor * normal[row];
      }
    }
  }
}

}  // namespace

PathSqp::PathSqp(PathProgram& program, int max_intervals)
    : program_(program),
      problem_(program.problem),
      shape_(problem_.shape),
      model_(shape_.variables, shape_.multipliers() + Guards::capacity),
      qp_(program.space, program.limits, model_, max_intervals),
      merit_(shape_),
      anderson_(shape_.variables, max_intervals),
      trial_(shape_, max_intervals),
      slopes_(shape_.rows()),
      guard_weights_(Guards::capacity),
      stepped_path_(max_intervals + 1, zero_node()) {
  for (int variable = 0; variable < shape_.variables; ++variable) {
    model_.normals(variable, shape_.lower_bound(variable)) = 1;
    model_.normals(variable, shape_.upper_bound(variable)) = -1;
  }
}

void PathSqp::set_row_values(const nlp::Point& point, const Eigen::VectorXd& guard_slacks) {
  model_.values.head(shape_.rows()) = point.values;
  model_.values.segment(guard_row(0), program_.guards.size()) =
      guard_slacks.head(program_.guards.size());
}

void PathSqp::linearise(PathIterate& iterate) {
  const nlp::Point& point = iterate.point;
  model_.path = &iterate.path;
  model_.stretch = problem_.stretch(point);
  model_.stretch_variable = problem_.stretch_variable;
  model_.effort_scale = PathProgram::effort_scale(model_.stretch);
  problem_.differentiate(iterate.point);
  program_.guards.differentiate(model_.stretch, guard_row(0), model_);
  model_.normals.leftCols(shape_.rows()) = point.gradients;
  set_row_values(point, iterate.guard_slacks);
  const int guards = program_.guards.size();
  const double depth_m = guards > 0 ? -iterate.guard_slacks.head(guards).minCoeff() : 0;
  const bool ignoring =
      depth_m > sqp_tuning.deep_breach_m && model_.stretch_variable == HitProblem::no_variable;
  model_.ignored_excess =
      ignoring ? std::min(depth_m * sqp_tuning.ignored_excess_per_m, sqp_tuning.most_ignored_excess)
               : 0;
  for (int row = 0; row < model_.rows; ++row) {
    const double penalty = cost_level_ * (row < guard_row(0) ? row_penalty_ : guard_penalty_);
    const bool equality = row >= shape_.first_equality() && row < shape_.rows();
    model_.least_multipliers[row] = equality ? -penalty : 0;
    model_.most_multipliers[row] = row < shape_.first_inequality() ? 0 : penalty;
  }
  for (int variable = 0; variable < shape_.variables; ++variable) {
    model_.values[shape_.lower_bound(variable)] = point.x[variable] - problem_.lower[variable];
    model_.values[shape_.upper_bound(variable)] = problem_.upper[variable] - point.x[variable];
  }
  model_.most_multipliers.segment(shape_.lower_bound(0), 2 * shape_.variables)
      .setConstant(unbounded);
}

/// Gauss-Newton for the residuals, and the least effort of a path through the hit.
void PathSqp::set_cost_model(const PathIterate& iterate) {
  const nlp::Point& point = iterate.point;
  const PathSpace& space = program_.space;
  const int joints = space.joints();
  HitMatrix& hessian = model_.hessian;
  hessian.setZero(shape_.variables, shape_.variables);
  model_.gradient = point.gradients.col(nlp::Shape::plain_cost);
  for (int row = nlp::Shape::first_residual; row < shape_.first_inequality(); ++row) {
    const HitVector normal = point.gradients.col(row);
    add_square(normal, 2, hessian);
    model_.gradient += 2 * point.values[row] * normal;
  }
  const PathNode& hit = iterate.path[space.hit_node()];
  const Ends pulls = space.loads_for(space.ends_of(hit[angle], hit[speed]));
  const int stretch = problem_.stretch_variable;
  for (int end = 0; end < 2; ++end) {
    for (int joint = 0; joint < joints; ++joint) {
      const int variable = end * joints + joint;
      const double pull = model_.effort_scale * pulls[end][joint];
      model_.gradient[variable] += pull;
      for (int other = 0; other < 2; ++other) {
        hessian(variable, other * joints + joint) +=
            model_.effort_scale * space.stiffness(end, other)[joint];
      }
      if (stretch != HitProblem::no_variable) {
        hessian(variable, stretch) -= 3 * pull / model_.stretch;
        hessian(stretch, variable) -= 3 * pull / model_.stretch;
      }
    }
  }
  if (stretch != HitProblem::no_variable) {
    model_.gradient[stretch] -= 3 * iterate.effort / model_.stretch;
    hessian(stretch, stretch) += 12 * iterate.effort / (model_.stretch * model_.stretch);
  }
  problem_.add_curvature(point, slopes_, hessian);
}

void PathSqp::augment(const HitVector& normal, double value, double share) {
  const double size = normal.cwiseProduct(problem_.reach).squaredNorm();
  if (size > 0) {
    const double weight = share * cost_level_ / size;
    add_square(normal, weight, model_.hessian);
    model_.gradient += value * weight * normal;
  }
}

/// The Lagrangian's curvature need only be positive along the constraints that bind, so they are
/// augmented, which does not move a step that keeps to them. Damping does the rest.
bool PathSqp::convexify() {
  const HitVector unit_damping = cost_level_ * problem_.reach.cwiseAbs2().cwiseInverse();
  model_.hessian.diagonal() += damping_ * unit_damping;
  for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
    augment(model_.normals.col(row), model_.values[row], sqp_tuning.equality_augmentation);
  }
  if (qp_.factor_hessian()) {
    return true;
  }
  for (int row = shape_.first_inequality(); row < guard_row(0); ++row) {
    if (qp_.row_multipliers()[row] != 0) {
      const bool equality = model_.least_multipliers[row] < 0;
      augment(model_.normals.col(row),
              equality ? model_.values[row] : std::min(model_.values[row], 0.0),
              equality ? sqp_tuning.active_augmentation * sqp_tuning.equality_augmentation
                       : sqp_tuning.active_augmentation);
    }
  }
  if (qp_.factor_hessian()) {
    return true;
  }
  const int joints = program_.space.joints();
  HitMatrix pushes = HitMatrix::Zero(shape_.variables, joints);
  qp_.for_each_binding_limit([&](const BindingLimit& binding) {
    pushes.col(binding.limit.joint) += binding.multiplier * qp_.normal_of(binding.limit);
  });
  for (int joint = 0; joint < joints; ++joint) {
    // A joint's limits are augmented in proportion to their multipliers.
    const HitVector push = pushes.col(joint);
    augment(
        push, 0,
        sqp_tuning.equality_augmentation * push.cwiseProduct(problem_.reach).norm() / cost_level_);
  }
  for (int rise = 0; rise < sqp_tuning.max_damping_rises; ++rise) {
    if (qp_.factor_hessian()) {
      return true;
    }
    const double more =
        std::max(damping_ * (sqp_tuning.damping_growth - 1), sqp_tuning.first_damping);
    model_.hessian.diagonal() += more * unit_damping;
    damping_ += more;
  }
  return false;
}

/// Takes the QP's solution as the step, and returns the effort that it aims at.
double PathSqp::take_step() {
  const PathSpace& space = program_.space;
  step_ = qp_.step();
  std::copy_n(qp_.path().begin(), space.intervals() + 1, stepped_path_.begin());
  return model_.effort_scale * space.effort(stepped_path_, space.reference());
}

void PathSqp::update_slopes() {
  slopes_ = -qp_.row_multipliers().head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  slopes_.segment(nlp::Shape::first_residual, shape_.residuals) =
      2 * qp_.row_values().segment(nlp::Shape::first_residual, shape_.residuals);
}

void PathSqp::update_merit(const PathIterate& iterate) {
  merit_.reprice(slopes_, sqp_tuning.merit_memory);
  for (int guard = 0; guard < program_.guards.size(); ++guard) {
    const double needed = sqp_tuning.merit_margin * qp_.row_multipliers()[guard_row(guard)];
    guard_weights_[guard] =
        std::max(needed, std::lerp(needed, guard_weights_[guard], sqp_tuning.merit_memory));
  }
  limits_merit_ = 0;
  qp_.for_each_binding_limit([&](const BindingLimit& binding) {
    const double slack =
        program_.limits.slack(program_.space, binding.limit, iterate.path, {model_.stretch});
    limits_merit_ += sqp_tuning.merit_margin * binding.multiplier * std::max(-slack, 0.0);
  });
}

void PathSqp::measure_gain(const PathIterate& iterate) {
  const PathSpace& space = program_.space;
  const Eigen::VectorXd& multipliers = qp_.row_multipliers();
  // The Hessian holds the effort of following the step, so only that of bending is added.
  const int joints = space.joints();
  const Ends moved{joint_lanes(step_.head(joints)), joint_lanes(step_.segment(joints, joints)),
                   JointLanes::Zero(), JointLanes::Zero()};
  const double bending =
      space.effort(stepped_path_, iterate.path) - dot(moved, space.loads_for(moved)) / 2;
  gain_ = step_.dot(model_.hessian.lazyProduct(step_)) / 2 +
          model_.effort_scale * std::max(bending, 0.0);
  stationarity_ = gain_;
  for (int row = shape_.first_inequality(); row < model_.rows; ++row) {
    if (multipliers[row] != 0) {
      gain_ += std::abs(multipliers[row] * (model_.values[row] - qp_.row_values()[row]));
    }
  }
  qp_.for_each_binding_limit([&](const BindingLimit& binding) {
    gain_ += binding.multiplier *
             std::abs(program_.limits.slack(space, binding.limit, iterate.path, {model_.stretch}));
  });
}

/// Of each kind of row that the step has relaxed.
void PathSqp::raise_penalties() {
  left_violation_ = 0;
  bool row_relaxed = false;
  bool guard_relaxed = false;
  for (int row = shape_.first_inequality(); row < model_.rows; ++row) {
    if (std::abs(qp_.row_multipliers()[row]) >= model_.most_multipliers[row]) {
      const bool of_guard = row >= guard_row(0);
      (of_guard ? guard_relaxed : row_relaxed) = true;
      if (of_guard ? guard_penalty_ == sqp_tuning.highest_guard_penalty
                   : row_penalty_ == sqp_tuning.highest_row_penalty) {
        left_violation_ = std::max(left_violation_, std::abs(qp_.row_values()[row]));
      }
    }
  }
  row_penalty_ = std::min(row_penalty_ * (row_relaxed ? sqp_tuning.penalty_growth : 1),
                          sqp_tuning.highest_row_penalty);
  guard_penalty_ = std::min(guard_penalty_ * (guard_relaxed ? sqp_tuning.penalty_growth : 1),
                            sqp_tuning.highest_guard_penalty);
  penalty_rose_ = (row_relaxed || guard_relaxed) && left_violation_ == 0;
}

void PathSqp::update_cost_level(double aimed_effort) {
  double aim = aimed_effort + qp_.row_values()[nlp::Shape::plain_cost];
  for (int row = nlp::Shape::first_residual; row < shape_.first_inequality(); ++row) {
    aim += qp_.row_values()[row] * qp_.row_values()[row];
  }
  cost_level_ = std::abs(aim) + sqp_tuning.least_damping * cost_level_;
}

void PathSqp::predict_descent(const PathIterate& iterate, double aimed_effort) {
  const double stretching =
      problem_.stretch_variable == HitProblem::no_variable ? 0 : step_[problem_.stretch_variable];
  trial_.effort = aimed_effort - 3 * iterate.effort * stretching / model_.stretch;
  trial_.point.values = qp_.row_values().head(shape_.rows());
  trial_.guard_slacks.head(program_.guards.size()) =
      qp_.row_values().segment(guard_row(0), program_.guards.size());
  descent_ = std::clamp(merit_of(iterate) + limits_merit_ - merit_of(trial_), 0.0, gain_);
}

double PathSqp::merit_of(const PathIterate& iterate) const {
  const int guards = program_.guards.size();
  return iterate.effort + merit_(iterate.point.values) -
         guard_weights_.head(guards).dot(iterate.guard_slacks.head(guards).cwiseMin(0.0));
}

/// The limits are linear, so what a step leaves of their violation is known.
double PathSqp::try_step(const PathIterate& iterate, const HitVector& step, const Path& path,
                         double length) {
  for (int node = 0; node <= program_.space.intervals(); ++node) {
    for (int order = 0; order < order_count; ++order) {
      const JointLanes& from = iterate.path[node][order];
      trial_.path[node][order] = from + length * (path[node][order] - from);
    }
  }
  trial_.point.x =
      (iterate.point.x + length * step).cwiseMax(problem_.lower).cwiseMin(problem_.upper);
  program_.evaluate(trial_);
  const double merit = merit_of(trial_) + (1 - length) * limits_merit_;
  return std::isfinite(trial_.point.values.sum() + merit) ? merit : unbounded;
}

/// Solves again with each row shifted by the error that its linearisation made at the trial.
bool PathSqp::correct_step(const PathIterate& iterate) {
  const auto error_of = [&](int row, double real) { return real - qp_.row_values()[row]; };
  for (int row = nlp::Shape::first_residual; row < shape_.rows(); ++row) {
    const double error = error_of(row, trial_.point.values[row]);
    model_.values[row] += error;
    if (row < shape_.first_inequality()) {
      model_.gradient += 2 * error * iterate.point.gradients.col(row);
    }
  }
  for (int guard = 0; guard < program_.guards.size(); ++guard) {
    model_.values[guard_row(guard)] += error_of(guard_row(guard), trial_.guard_slacks[guard]);
  }
  return qp_.solve() && (qp_.step() - step_).cwiseQuotient(problem_.reach).norm() <
                            step_.cwiseQuotient(problem_.reach).norm();
}

/// Near a solution at which guards bind, leaves the blend of the last steps in `trial_`, unless
/// that is clearly worse.
bool PathSqp::accelerate(const PathIterate& iterate) {
  const auto pushes = qp_.row_multipliers().segment(guard_row(0), program_.guards.size());
  if (gain_ > sqp_tuning.acceleration_gain * cost_level_ || pushes.isZero(0)) {
    anderson_.forget();
    return false;
  }
  HitVector step = step_;
  const PathSpace& space = program_.space;
  if (!anderson_.blend(iterate.point.x, iterate.path, space.intervals() + 1, problem_.reach, step,
                       stepped_path_)) {
    return false;
  }
  constexpr double slight = 1e-9;
  const HitVector blended = iterate.point.x + step;
  const bool in_box =
      (blended.cwiseMax(problem_.lower).cwiseMin(problem_.upper) - blended).isZero(slight);
  if (in_box &&
      try_step(iterate, step, stepped_path_, 1) <= merit_of(iterate) + limits_merit_ + gain_ &&
      program_.limits.violation(space, trial_.path, problem_.stretch(trial_.point)) <=
          std::sqrt(gain_ / cost_level_)) {
    length_ = 1;
    return true;
  }
  std::copy_n(qp_.path().begin(), space.intervals() + 1, stepped_path_.begin());
  anderson_.forget();
  return false;
}

/// Leaves the next iterate in `trial_`.
bool PathSqp::search_line(const PathIterate& iterate) {
  const double here = merit_of(iterate) + limits_merit_;
  const auto enough = [&](double there) {
    return there <= here - sqp_tuning.armijo_share * length_ * descent_ +
                        sqp_tuning.merit_rounding * cost_level_;
  };
  length_ = std::min(1.0, 1 / step_.cwiseQuotient(problem_.reach).cwiseAbs().maxCoeff());
  for (int backtrack = 0; backtrack < sqp_tuning.max_backtracks; ++backtrack) {
    const double there = try_step(iterate, step_, stepped_path_, length_);
    if (enough(there)) {
      return true;
    }
    if (length_ == 1 && std::isfinite(there) && correct_step(iterate) &&
        enough(try_step(iterate, qp_.step(), qp_.path(), 1))) {
      return true;
    }
    // The minimum of the parabola that starts down at the model's slope.
    const double fall = 2 * descent_ * length_;
    length_ *= std::clamp(fall / (2 * (there - here + fall)), sqp_tuning.least_backtrack,
                          sqp_tuning.most_backtrack);
  }
  return false;
}

nlp::Summary PathSqp::solve(PathIterate& iterate, const nlp::Settings& settings) {
  const nlp::Tolerances& tolerances = settings.tolerances;
  program_.evaluate(iterate);
  merit_.reset();
  anderson_.forget();
  guard_weights_.setZero();
  slopes_ = -qp_.row_multipliers().head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  cost_level_ = std::lerp(iterate.effort, program_.cost(iterate), sqp_tuning.first_residual_share) +
                sqp_tuning.least_cost_level;
  damping_ = sqp_tuning.first_damping;
  const auto penalty_above = [&](Bounds penalties, int from, int count) {
    const double warm =
        count > 0 ? qp_.row_multipliers().segment(from, count).cwiseAbs().maxCoeff() : 0;
    return std::clamp(2 * warm / cost_level_, penalties.lowest, penalties.highest);
  };
  row_penalty_ = penalty_above({sqp_tuning.first_row_penalty, sqp_tuning.highest_row_penalty}, 0,
                               shape_.rows());
  guard_penalty_ = penalty_above({sqp_tuning.first_guard_penalty, sqp_tuning.highest_guard_penalty},
                                 guard_row(0), program_.guards.size());
  nlp::Summary summary;
  for (int blocked = 0;; ++summary.iterations) {
    summary.cost = program_.cost(iterate);
    const double violation = program_.violation(iterate);
    const bool feasible = violation <= tolerances.violation;
    const auto end = [&](nlp::Status status) {
      summary.status = status;
      return summary;
    };
    if (summary.iterations >= settings.max_iterations) {
      return end(nlp::Status::out_of_iterations);
    }
    if (!std::isfinite(violation)) {
      return end(nlp::Status::stalled);
    }
    linearise(iterate);
    set_cost_model(iterate);
    if (!convexify()) {
      return end(nlp::Status::stalled);
    }
    qp_.factor_constraints();
    if (!qp_.solve()) {
      return end(nlp::Status::stalled);
    }
    const double aimed_effort = take_step();
    update_slopes();
    update_merit(iterate);
    measure_gain(iterate);
    raise_penalties();
    update_cost_level(aimed_effort);
    predict_descent(iterate, aimed_effort);
    if (settings.log != nullptr) {
      (*settings.log)(
          {"path", summary.iterations, summary.cost, violation, gain_ / cost_level_, length_});
    }
    if (feasible && stationarity_ <= tolerances.optimality * cost_level_ &&
        gain_ <= std::max(tolerances.optimality, tolerances.violation) * cost_level_) {
      return end(nlp::Status::converged);
    }
    const bool is_blocked =
        left_violation_ > std::max(tolerances.violation, sqp_tuning.blocked_share * violation);
    blocked = is_blocked ? blocked + 1 : 0;
    if (blocked >= sqp_tuning.max_blocked_steps) {
      return end(nlp::Status::infeasible);
    }
    if (summary.iterations >= sqp_tuning.first_cutoff_iteration &&
        cost_level_ - sqp_tuning.cutoff_gains * gain_ > settings.cutoff) {
      return end(nlp::Status::cut_off);
    }
    if (!accelerate(iterate) && !search_line(iterate)) {
      program_.evaluate(iterate);
      if (penalty_rose_) {
        continue;
      }
      return end(is_blocked ? nlp::Status::infeasible : nlp::Status::stalled);
    }
    std::swap(iterate, trial_);
    if (gain_ < sqp_tuning.resting_gain * cost_level_) {
      program_.guards.rest_idle(iterate.guard_slacks, qp_.row_multipliers().data() + guard_row(0));
    }
    damping_ = length_ == 1
                   ? std::max(damping_ / sqp_tuning.damping_growth, sqp_tuning.least_damping)
                   : std::max(damping_ * sqp_tuning.damping_growth, sqp_tuning.first_damping);
    if (gain_ <= tolerances.optimality * cost_level_) {
      damping_ = std::max(damping_, sqp_tuning.projecting_damping);
    }
  }
}

}  // namespace ttserve::trajectory
