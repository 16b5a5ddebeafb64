#pragma once

#include "sim/robot/arm_model.hpp"
#include "sim/robot/cell.hpp"
#include "solvers/trajectory/path_space.hpp"

namespace ttserve::trajectory {

/// One side of one limit at one node.
struct Limit {
  int node = 0;
  int order = angle;
  int joint = 0;
  int sign = 1;  ///< 1 for a lower limit and -1 for an upper one: what the slack grows by.

  bool operator==(const Limit&) const = default;
};

/// How much slower than its grid a path is run, as a step of a solver will leave it.
struct Stretch {
  double at = 1;
  double step = 0;

  /// On the grid's time, a limit of some order is this many times as wide; linear in the step.
  [[nodiscard]] double widening(int order) const { return factor(order) + slope(order) * step; }
  [[nodiscard]] double factor(int order) const {
    return order < acceleration ? (order == speed ? at : 1) : at * at;
  }
  [[nodiscard]] double slope(int order) const { return order < acceleration ? order : 2 * at; }
};

/// The joints' ranges and their speed, acceleration and jerk limits. A slack counts in radians, or
/// in shares of its limit.
class PathLimits {
 public:
  /// On a coarse grid, one node stands for `merged` nodes, at each of which the acceleration may
  /// step.
  PathLimits(const ArmModel& arm, const SafetyMargins& margins, int merged = 1);

  /// The limit on the grid's own time, without a stretch. Infinite where there is none.
  [[nodiscard]] double bound(const PathSpace& space, const Limit& limit) const;
  [[nodiscard]] double unit(const Limit& limit) const {
    return limit.sign * per_unit_[limit.order][limit.joint];
  }
  /// The slack of a figure that is zero, without a stretch. Not for an angle.
  [[nodiscard]] double share(const PathSpace& space, const Limit& limit) const {
    return limit.order == change ? change_share(space, limit.node) : 1;
  }
  [[nodiscard]] double slack(const PathSpace& space, const Limit& limit, const Path& path,
                             const Stretch& stretch) const;

  /// By how much each joint breaks its worst limit at a node; negative if it breaks none.
  [[nodiscard]] JointLanes excess(const PathSpace& space, int node, const PathNode& values,
                                  const Stretch& stretch) const {
    const JointLanes of_change = values[change].abs() * per_unit_[change] -
                                 change_share(space, node) * stretch.widening(change);
    const JointLanes of_acceleration =
        values[acceleration].abs() * per_unit_[acceleration] - stretch.widening(acceleration);
    if (node == 0 || node == space.intervals()) {
      return of_change.max(of_acceleration);
    }
    return of_change.max(of_acceleration)
        .max(values[speed].abs() * per_unit_[speed] - stretch.widening(speed))
        .max((values[angle] - upper_rad_).max(lower_rad_ - values[angle]));
  }

  /// The limit that a joint comes nearest to breaking at a node.
  [[nodiscard]] Limit tightest(const PathSpace& space, int node, int joint, const Path& path,
                               const Stretch& stretch) const;

  /// The largest excess of a whole path.
  [[nodiscard]] double violation(const PathSpace& space, const Path& path, double stretch) const;

 private:
  /// An acceleration has one controller cycle to step in, or a shorter interval's time.
  [[nodiscard]] double change_share(const PathSpace& space, int node) const {
    return std::min(space.step_s(std::min(node, space.intervals() - 1)) * per_change_s_, 1.0);
  }

  JointLanes lower_rad_;
  JointLanes upper_rad_;
  PathNode per_unit_;  ///< The reciprocal of each limit but the angle's.
  double per_change_s_;
};

}  // namespace ttserve::trajectory
