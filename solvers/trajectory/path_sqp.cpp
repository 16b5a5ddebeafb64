#include "solvers/trajectory/path_sqp.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ttserve::trajectory {
namespace {

// Prices, stiffnesses and dampings are in shares of the cost.
// A row gives way at a price per unit, which starts low and rises while it does: far from the
// solution, a linearisation asks for far more than is needed.
constexpr double first_row_price = 20;
constexpr double first_guard_price = 1;
constexpr double highest_row_price = 1000;
constexpr double highest_guard_price = 60;
constexpr double price_growth = 4;
constexpr double equality_stiffness = 10;
constexpr double binding_stiffness = 30;
constexpr double first_damping = 0.003;
constexpr double least_damping = 1e-7;
constexpr double damping_growth = 4;
/// Once nothing is left to gain, the steps go straight for the constraints.
constexpr double projecting_damping = 10;
constexpr int max_damping_rises = 20;

constexpr double price_margin = 1.2;  ///< Of a violation's price over its multiplier.
constexpr double price_memory = 0.5;
constexpr double armijo_share = 1e-4;
constexpr int max_backtracks = 10;
constexpr double slight = 1e-9;

// A step out of a deep breach is soon superseded, so it need not keep the joints' limits yet,
// unless they decide the stretch.
constexpr double deep_m = 0.04;
constexpr double forgiven_per_m = 20;
constexpr double most_forgiven = 2;

/// The problem counts as infeasible after so many steps in a row that give way and mend little.
constexpr int max_blocked_steps = 2;
constexpr double little_mended_share = 0.7;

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
      guard_prices_(Guards::capacity),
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
  const bool forgiving = depth_m > deep_m && model_.stretch_variable == HitProblem::no_variable;
  model_.forgiven_excess = forgiving ? std::min(depth_m * forgiven_per_m, most_forgiven) : 0;
  for (int row = 0; row < model_.rows; ++row) {
    const double price = level_ * (row < guard_row(0) ? row_price_ : guard_price_);
    const bool equality = row >= shape_.first_equality() && row < shape_.rows();
    model_.least_multipliers[row] = equality ? -price : 0;
    model_.most_multipliers[row] = row < shape_.first_inequality() ? 0 : price;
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

void PathSqp::stiffen(const HitVector& normal, double value, double stiffness) {
  const double size = normal.cwiseProduct(problem_.reach).squaredNorm();
  if (size > 0) {
    const double weight = stiffness * level_ / size;
    add_square(normal, weight, model_.hessian);
    model_.gradient += value * weight * normal;
  }
}

/// The Lagrangian's curvature need only be positive along the constraints that bind, so they are
/// stiffened, which does not move a step that keeps to them. Damping does the rest.
bool PathSqp::convexify() {
  const HitVector unit_damping = level_ * problem_.reach.cwiseAbs2().cwiseInverse();
  model_.hessian.diagonal() += damping_ * unit_damping;
  for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
    stiffen(model_.normals.col(row), model_.values[row], equality_stiffness);
  }
  if (qp_.factor_hessian()) {
    return true;
  }
  for (int row = shape_.first_inequality(); row < guard_row(0); ++row) {
    if (qp_.row_multipliers()[row] != 0) {
      const bool equality = model_.least_multipliers[row] < 0;
      stiffen(model_.normals.col(row),
              equality ? model_.values[row] : std::min(model_.values[row], 0.0),
              equality ? binding_stiffness * equality_stiffness : binding_stiffness);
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
    // A joint's limits are as stiff as they push hard.
    const HitVector push = pushes.col(joint);
    stiffen(push, 0, equality_stiffness * push.cwiseProduct(problem_.reach).norm() / level_);
  }
  for (int rise = 0; rise < max_damping_rises; ++rise) {
    if (qp_.factor_hessian()) {
      return true;
    }
    const double more = std::max(damping_ * (damping_growth - 1), first_damping);
    model_.hessian.diagonal() += more * unit_damping;
    damping_ += more;
  }
  return false;
}

void PathSqp::read_step(const PathIterate& iterate) {
  const PathSpace& space = program_.space;
  const Eigen::VectorXd& multipliers = qp_.row_multipliers();
  step_ = qp_.step();
  std::copy_n(qp_.path().begin(), space.intervals() + 1, stepped_path_.begin());

  slopes_ = -multipliers.head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  const double stretching =
      problem_.stretch_variable == HitProblem::no_variable ? 0 : step_[problem_.stretch_variable];
  const double aimed_effort = model_.effort_scale * space.effort(stepped_path_, space.reference());
  double aim = aimed_effort + qp_.row_values()[nlp::Shape::plain_cost];
  for (int row = nlp::Shape::first_residual; row < shape_.first_inequality(); ++row) {
    slopes_[row] = 2 * qp_.row_values()[row];
    aim += qp_.row_values()[row] * qp_.row_values()[row];
  }
  merit_.reprice(slopes_, price_memory);
  for (int guard = 0; guard < program_.guards.size(); ++guard) {
    const double needed = price_margin * multipliers[guard_row(guard)];
    guard_prices_[guard] = std::max(needed, std::lerp(needed, guard_prices_[guard], price_memory));
  }

  // The Hessian holds the effort of following the step, so only that of bending is added.
  const int joints = space.joints();
  const Ends moved{joint_lanes(step_.head(joints)), joint_lanes(step_.segment(joints, joints)),
                   JointLanes::Zero(), JointLanes::Zero()};
  const double bending =
      space.effort(stepped_path_, iterate.path) - dot(moved, space.loads_for(moved)) / 2;
  gain_ = step_.dot(model_.hessian.lazyProduct(step_)) / 2 +
          model_.effort_scale * std::max(bending, 0.0);
  stationarity_ = gain_;
  unmended_ = 0;
  bool row_gives_way = false;
  bool guard_gives_way = false;
  for (int row = shape_.first_inequality(); row < model_.rows; ++row) {
    if (multipliers[row] != 0) {
      gain_ += std::abs(multipliers[row] * (model_.values[row] - qp_.row_values()[row]));
    }
    if (std::abs(multipliers[row]) >= model_.most_multipliers[row]) {
      const bool of_guard = row >= guard_row(0);
      (of_guard ? guard_gives_way : row_gives_way) = true;
      if (of_guard ? guard_price_ == highest_guard_price : row_price_ == highest_row_price) {
        unmended_ = std::max(unmended_, std::abs(qp_.row_values()[row]));
      }
    }
  }
  row_price_ = std::min(row_price_ * (row_gives_way ? price_growth : 1), highest_row_price);
  guard_price_ = std::min(guard_price_ * (guard_gives_way ? price_growth : 1), highest_guard_price);
  repriced_ = (row_gives_way || guard_gives_way) && unmended_ == 0;
  limits_price_ = 0;
  qp_.for_each_binding_limit([&](const BindingLimit& binding) {
    const double slack =
        program_.limits.slack(space, binding.limit, iterate.path, {model_.stretch});
    gain_ += binding.multiplier * std::abs(slack);
    limits_price_ += price_margin * binding.multiplier * std::max(-slack, 0.0);
  });
  level_ = std::abs(aim) + least_damping * level_;

  trial_.effort = aimed_effort - 3 * iterate.effort * stretching / model_.stretch;
  trial_.point.values = qp_.row_values().head(shape_.rows());
  trial_.guard_slacks.head(program_.guards.size()) =
      qp_.row_values().segment(guard_row(0), program_.guards.size());
  descent_ = std::clamp(merit_of(iterate) + limits_price_ - merit_of(trial_), 0.0, gain_);
}

double PathSqp::merit_of(const PathIterate& iterate) const {
  const int guards = program_.guards.size();
  return iterate.effort + merit_(iterate.point.values) -
         guard_prices_.head(guards).dot(iterate.guard_slacks.head(guards).cwiseMin(0.0));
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
  const double merit = merit_of(trial_) + (1 - length) * limits_price_;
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
  constexpr double near_gain_share = 3e-3;
  const auto pushes = qp_.row_multipliers().segment(guard_row(0), program_.guards.size());
  if (gain_ > near_gain_share * level_ || pushes.isZero(0)) {
    anderson_.forget();
    return false;
  }
  HitVector step = step_;
  const PathSpace& space = program_.space;
  if (!anderson_.blend(iterate.point.x, iterate.path, space.intervals() + 1, problem_.reach, step,
                       stepped_path_)) {
    return false;
  }
  const HitVector blended = iterate.point.x + step;
  const bool in_box =
      (blended.cwiseMax(problem_.lower).cwiseMin(problem_.upper) - blended).isZero(slight);
  if (in_box &&
      try_step(iterate, step, stepped_path_, 1) <= merit_of(iterate) + limits_price_ + gain_ &&
      program_.limits.violation(space, trial_.path, problem_.stretch(trial_.point)) <=
          std::sqrt(gain_ / level_)) {
    length_ = 1;
    return true;
  }
  std::copy_n(qp_.path().begin(), space.intervals() + 1, stepped_path_.begin());
  anderson_.forget();
  return false;
}

/// Leaves the next iterate in `trial_`.
bool PathSqp::search_line(const PathIterate& iterate) {
  constexpr double rounding_share = 1e-13;
  constexpr double least_shrink = 0.2;
  constexpr double most_shrink = 0.5;
  const double here = merit_of(iterate) + limits_price_;
  const auto enough = [&](double there) {
    return there <= here - armijo_share * length_ * descent_ + rounding_share * level_;
  };
  length_ = std::min(1.0, 1 / step_.cwiseQuotient(problem_.reach).cwiseAbs().maxCoeff());
  for (int backtrack = 0; backtrack < max_backtracks; ++backtrack) {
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
    length_ *= std::clamp(fall / (2 * (there - here + fall)), least_shrink, most_shrink);
  }
  return false;
}

nlp::Summary PathSqp::solve(PathIterate& iterate, const nlp::Settings& settings) {
  const nlp::Tolerances& tolerances = settings.tolerances;
  program_.evaluate(iterate);
  merit_.reset();
  anderson_.forget();
  guard_prices_.setZero();
  slopes_ = -qp_.row_multipliers().head(shape_.rows());
  slopes_[nlp::Shape::plain_cost] = 1;
  constexpr double residual_share = 0.1;  // Most of a first residual is mended.
  constexpr double least_level = 1e-3;
  level_ = std::lerp(iterate.effort, program_.cost(iterate), residual_share) + least_level;
  damping_ = first_damping;
  const auto price_above = [&](Bounds prices, int from, int count) {
    const double warm =
        count > 0 ? qp_.row_multipliers().segment(from, count).cwiseAbs().maxCoeff() : 0;
    return std::clamp(2 * warm / level_, prices.lowest, prices.highest);
  };
  row_price_ = price_above({first_row_price, highest_row_price}, 0, shape_.rows());
  guard_price_ =
      price_above({first_guard_price, highest_guard_price}, guard_row(0), program_.guards.size());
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
    read_step(iterate);
    if (settings.log != nullptr) {
      (*settings.log)(
          {"path", summary.iterations, summary.cost, violation, gain_ / level_, length_});
    }
    if (feasible && stationarity_ <= tolerances.optimality * level_ &&
        gain_ <= std::max(tolerances.optimality, tolerances.violation) * level_) {
      return end(nlp::Status::converged);
    }
    const bool gives_way =
        unmended_ > std::max(tolerances.violation, little_mended_share * violation);
    blocked = gives_way ? blocked + 1 : 0;
    if (blocked >= max_blocked_steps) {
      return end(nlp::Status::infeasible);
    }
    constexpr double cutoff_gains = 5;
    if (summary.iterations >= 2 && level_ - cutoff_gains * gain_ > settings.cutoff) {
      return end(nlp::Status::cut_off);
    }
    if (!accelerate(iterate) && !search_line(iterate)) {
      program_.evaluate(iterate);
      if (repriced_) {
        continue;
      }
      return end(gives_way ? nlp::Status::infeasible : nlp::Status::stalled);
    }
    std::swap(iterate, trial_);
    if (constexpr double settled_gain_share = 0.02; gain_ < settled_gain_share * level_) {
      program_.guards.rest_idle(iterate.guard_slacks, qp_.row_multipliers().data() + guard_row(0));
    }
    damping_ = length_ == 1 ? std::max(damping_ / damping_growth, least_damping)
                            : std::max(damping_ * damping_growth, first_damping);
    if (gain_ <= tolerances.optimality * level_) {
      damping_ = std::max(damping_, projecting_damping);
    }
  }
}

}  // namespace ttserve::trajectory
