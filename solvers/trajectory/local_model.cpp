#include "solvers/trajectory/local_model.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {

LocalModel::LocalModel(PathProgram& program, int max_intervals)
    : program_(program),
      problem_(program.problem),
      shape_(problem_.shape),
      model_(shape_, Guards::capacity),
      qp_(program.space, program.limits, model_, max_intervals) {
  model_.most_multipliers.segment(shape_.lower_bound(0), 2 * shape_.variables)
      .setConstant(unbounded);
}

void LocalModel::linearise(PathIterate& iterate, const Penalties& penalties) {
  const nlp::Point& point = iterate.point;
  const int variables = shape_.variables;
  model_.path = &iterate.path;
  model_.stretch = problem_.stretch(point);
  model_.stretch_variable = problem_.stretch_variable;
  model_.effort_scale = PathProgram::effort_scale(model_.stretch);
  per_reach_.head(variables) = problem_.reach.cwiseInverse();

  problem_.differentiate(iterate.point);
  for (int row = 0; row < shape_.rows(); ++row) {
    std::copy_n(&point.gradients(0, row), variables, &model_.normals(0, row));
  }
  model_.values.head(shape_.rows()) = point.values;
  model_.values.segment(shape_.lower_bound(0), variables) = point.x - problem_.lower;
  model_.values.segment(shape_.upper_bound(0), variables) = problem_.upper - point.x;
  model_.least_multipliers.segment(shape_.first_equality(), shape_.equalities)
      .setConstant(-penalties.row);
  model_.most_multipliers
      .segment(shape_.first_inequality(), shape_.inequalities + shape_.equalities)
      .setConstant(penalties.row);

  program_.guards.differentiate(model_.stretch, model_);
  double depth_m = 0;
  for (const int guard : model_.imposed) {
    model_.values[model_.first_path_row() + guard] = iterate.guard_slacks[guard];
    model_.most_multipliers[model_.first_path_row() + guard] = penalties.guard;
    depth_m = std::max(depth_m, -iterate.guard_slacks[guard]);
  }
  const bool ignoring =
      depth_m > sqp_tuning.deep_breach_m && model_.stretch_variable == HitProblem::no_variable;
  model_.ignored_excess =
      ignoring ? std::min(depth_m * sqp_tuning.ignored_excess_per_m, sqp_tuning.most_ignored_excess)
               : 0;
}

void LocalModel::measure_curvature(const PathIterate& iterate, const Eigen::VectorXd& slopes) {
  curvature_.setZero(shape_.variables, shape_.variables);
  problem_.add_curvature(iterate.point, slopes, curvature_);
}

HitColumn LocalModel::normal(int row) const {
  HitColumn column = HitColumn::Zero();
  for (int first = 0; first < shape_.variables; first += block_size) {
    block_at(&column[first]) = block_at(&model_.normals(first, row));
  }
  return column;
}

void LocalModel::add_square(const HitColumn& normal, double weight) {
  const HitColumn weighted = weight * normal;
  add_outer(columns_of(model_.hessian), normal.data(), shape_.variables, shape_.variables,
            weighted.data());
}

/// The least effort of a path through the hit.
void LocalModel::add_effort(const PathIterate& iterate) {
  const PathSpace& space = program_.space;
  const int joints = space.joints();
  const int stretch = problem_.stretch_variable;
  Eigen::MatrixXd& hessian = model_.hessian;
  ByGroup<Ends> pulls;
  for (int group = 0; group < space.groups(); ++group) {
    const PathNode& hit = iterate.path[group][space.hit_node()];
    pulls[group] = space.loads_for(group, space.ends_of(group, hit[angle], hit[speed]));
  }
  for (int end = 0; end < 2; ++end) {
    for (int joint = 0; joint < joints; ++joint) {
      const int variable = end * joints + joint;
      const double pull = model_.effort_scale * figure_of(pulls, end, joint);
      model_.gradient[variable] += pull;
      for (int other = 0; other < 2; ++other) {
        hessian(variable, other * joints + joint) +=
            model_.effort_scale * space.stiffness(end, other, joint);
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
}

/// Adds the square of a linear function, at a weight per squared reach. Returns its weight per
/// unit.
double LocalModel::augment(const HitColumn& normal, double value, double weight) {
  const double size = normal.head(shape_.variables).cwiseProduct(problem_.reach).squaredNorm();
  if (!(size > 0)) {
    return 0;
  }
  add_square(normal, weight / size);
  model_.gradient += value * weight / size * normal;
  return weight / size;
}

/// A joint's limits are augmented together, in proportion to their multipliers.
void LocalModel::augment_limits() {
  const int joints = program_.space.joints();
  const WorkingSet& set = qp_.working_set();
  std::fill_n(added_normals_.begin(), joints, HitColumn::Zero());
  for (int place = 0; place < set.size(); ++place) {
    if (set[place].is_limit()) {
      set.add_normal(set[place], set.multiplier(place), added_normals_[set[place].limit.joint]);
    }
  }
  for (int joint = 0; joint < joints; ++joint) {
    const HitColumn& push = added_normals_[joint];
    added_weights_[joint] =
        augment(push, 0,
                sqp_tuning.limit_augmentation *
                    push.head(shape_.variables).cwiseProduct(problem_.reach).norm());
  }
}

void LocalModel::damp(double weight) {
  const HitColumn more = weight * per_reach_.cwiseAbs2();
  model_.hessian.diagonal() += more.head(shape_.variables);
  added_diagonal_ += more;
}

/// The Lagrangian's curvature need only be positive along the constraints that bind, so they are
/// augmented, which does not move a step that keeps to them. Damping does the rest.
bool LocalModel::convexify(double cost_level, double& damping) {
  added_diagonal_.setZero();
  added_weights_.fill(0);
  damp(damping * cost_level);
  const double of_equality = sqp_tuning.equality_augmentation * cost_level;
  for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
    augment(normal(row), model_.values[row], of_equality);
  }
  if (qp_.factor_hessian()) {
    return true;
  }
  for (int row = shape_.first_inequality(); row < model_.first_path_row(); ++row) {
    if (qp_.row_multipliers()[row] != 0) {
      const bool equality = model_.least_multipliers[row] < 0;
      augment(normal(row), equality ? model_.values[row] : std::min(model_.values[row], 0.0),
              sqp_tuning.active_augmentation * (equality ? of_equality : cost_level));
    }
  }
  if (qp_.factor_hessian()) {
    return true;
  }
  augment_limits();
  for (int rise = 0; rise < sqp_tuning.max_damping_rises; ++rise) {
    if (qp_.factor_hessian()) {
      return true;
    }
    const double more =
        std::max(damping * (sqp_tuning.damping_growth - 1), sqp_tuning.first_damping);
    damp(more * cost_level);
    damping += more;
  }
  return false;
}

// Gauss-Newton for the residuals, whose own curvature is with that of the other rows.
bool LocalModel::solve(const PathIterate& iterate, double cost_level, double& damping) {
  for (int k = 0; k < shape_.variables; ++k) {
    std::copy_n(&curvature_(0, k), shape_.variables, &model_.hessian(0, k));
    std::fill_n(&model_.hessian(0, k) + shape_.variables, model_.hessian.rows() - shape_.variables,
                0.0);
  }
  model_.gradient = normal(nlp::Shape::plain_cost);
  for (int row = nlp::Shape::first_residual; row < shape_.first_inequality(); ++row) {
    const HitColumn gradient = normal(row);
    add_square(gradient, 2);
    model_.gradient += 2 * model_.values[row] * gradient;
  }
  add_effort(iterate);
  if (!convexify(cost_level, damping)) {
    return false;
  }
  qp_.factor_constraints();
  return qp_.solve();
}

double LocalModel::curvature(const HitColumn& step) const {
  HitColumn image = HitColumn::Zero();
  add_columns(columns_of(model_.hessian), step.data(), shape_.variables, shape_.variables,
              image.data());
  return step.dot(image);
}

HitColumn LocalModel::added_times(const HitColumn& vector) const {
  HitColumn product = added_diagonal_.cwiseProduct(vector);
  for (int joint = 0; joint < program_.space.joints(); ++joint) {
    if (added_weights_[joint] != 0) {
      product += added_weights_[joint] * added_normals_[joint].dot(vector) * added_normals_[joint];
    }
  }
  return product;
}

// Steihaug's conjugate gradients on the active constraints, with the convex model as the
// preconditioner. What they find is given to the QP as a force, so that it keeps every other limit.
bool LocalModel::extend(double squared_length, double most_growth) {
  WorkingSet& set = qp_.working_set();
  const double squared_radius = most_growth * most_growth * squared_length;
  HitColumn residual = added_times(qp_.step());
  HitColumn push = residual;  // The force whose response is `direction`.
  HitColumn direction = set.response_to(push);
  HitColumn force = HitColumn::Zero();
  HitColumn extension = HitColumn::Zero();
  double product = residual.dot(direction);
  const double small_product = sqp_tuning.conjugate_tolerance * product;
  for (int round = 0;
       round < sqp_tuning.max_conjugate_steps && product > std::max(small_product, 0.0); ++round) {
    const HitColumn bent = push - added_times(direction);
    const double convex = direction.dot(push);
    const double across = direction.dot(force);
    const double to_radius =
        (std::sqrt(across * across + convex * (squared_radius - extension.dot(force))) - across) /
        convex;
    const auto reaches = [this](const HitColumn& step) {
      return step.cwiseProduct(per_reach_).cwiseAbs().maxCoeff();
    };
    const double to_reach =
        std::max(sqp_tuning.most_extended_reaches - reaches(qp_.step() + extension), 0.0) /
        reaches(direction);
    const double longest = std::min(to_radius, to_reach);
    const double exact = direction.dot(bent);
    const bool inside = exact * longest > product;
    const double length = inside ? product / exact : longest;
    force += length * push;
    extension += length * direction;
    if (!inside) {
      break;
    }
    residual -= length * bent;
    const HitColumn response = set.response_to(residual);
    const double ratio = residual.dot(response) / product;
    product *= ratio;
    push = residual + ratio * push;
    direction = response + ratio * direction;
  }
  if (force.allFinite()) {
    model_.gradient -= force;
  }
  return qp_.solve();
}

bool LocalModel::correct(const PathIterate& trial) {
  const Eigen::VectorXd& predicted = qp_.row_values();
  for (int row = nlp::Shape::first_residual; row < shape_.rows(); ++row) {
    const double error = trial.point.values[row] - predicted[row];
    model_.values[row] += error;
    if (row < shape_.first_inequality()) {
      model_.gradient += 2 * error * normal(row);
    }
  }
  for (const int guard : model_.imposed) {
    const int row = model_.first_path_row() + guard;
    model_.values[row] += trial.guard_slacks[guard] - predicted[row];
  }
  return qp_.solve();
}

}  // namespace ttserve::trajectory
