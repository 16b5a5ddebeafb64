#pragma once

#include "solvers/trajectory/guards.hpp"
#include "solvers/trajectory/path_limits.hpp"

namespace ttserve::trajectory {

/// A path and the variables of its hit, which agree on the joints there.
struct PathIterate {
  PathIterate(const nlp::Shape& shape, int joints, int max_intervals)
      : path(joints, max_intervals), point(shape), guard_slacks(Guards::capacity) {}

  Path path;
  nlp::Point point;
  Eigen::VectorXd guard_slacks;
  double effort = 0;  ///< In real time.
};

/// Minimise the effort of a path plus the cost of its hit, within the joints' limits, the hit's
/// constraints and the guards. The effort is that of the grid's time over the stretch cubed, as an
/// integral of squared accelerations is.
struct PathProgram {
  /// The arm and the problem must outlive this.
  PathProgram(const ArmModel& arm, const SafetyMargins& margins, HitProblem& hit, int max_intervals,
              int merged_nodes)
      : problem(hit),
        space(arm.size(), max_intervals),
        limits(arm, margins, merged_nodes),
        guards(arm, margins, space, hit) {}

  [[nodiscard]] static double effort_scale(double stretch) {
    return 1 / (stretch * stretch * stretch);
  }

  void evaluate(PathIterate& iterate) {
    const double stretch = problem.stretch(iterate.point);
    problem.evaluate(iterate.point);
    guards.evaluate(iterate.path, stretch, iterate.guard_slacks);
    iterate.effort = effort_scale(stretch) * space.effort(iterate.path, space.reference());
  }

  [[nodiscard]] double cost(const PathIterate& iterate) const {
    const Eigen::VectorXd& values = iterate.point.values;
    return iterate.effort + values[nlp::Shape::plain_cost] +
           values.segment(nlp::Shape::first_residual, problem.shape.residuals).squaredNorm();
  }

  /// The largest, over all constraints; infinite if a figure is not finite.
  [[nodiscard]] double violation(const PathIterate& iterate) const {
    const nlp::Shape& shape = problem.shape;
    const Eigen::VectorXd& values = iterate.point.values;
    double most = limits.violation(space, iterate.path, problem.stretch(iterate.point));
    for (int row = shape.first_inequality(); row < shape.rows(); ++row) {
      most = std::max(most, row < shape.first_equality() ? -values[row] : std::abs(values[row]));
    }
    for (const int guard : guards.imposed()) {
      most = std::max(most, -iterate.guard_slacks[guard]);
    }
    return std::isfinite(values.sum() + iterate.effort) ? most : unbounded;
  }

  HitProblem& problem;
  PathSpace space;
  PathLimits limits;
  Guards guards;
};

}  // namespace ttserve::trajectory
