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
    return limit.sign * figure_of(per_unit_, limit.order, limit.joint);
  }
  /// How much of its full width a limit has at its node.
  [[nodiscard]] double share(const PathSpace& space, const Limit& limit) const {
    return limit.order == change ? change_share(space, limit.node) : 1;
  }
  /// The slack of a figure that is zero, and its derivative by the stretch.
  [[nodiscard]] double slack_at_zero(const PathSpace& space, const Limit& limit,
                                     double stretch) const {
    return limit.order == angle ? -limit.sign * bound(space, limit)
                                : share(space, limit) * Stretch{stretch}.factor(limit.order);
  }
  [[nodiscard]] double by_stretch(const PathSpace& space, const Limit& limit,
                                  double stretch) const {
    return share(space, limit) * Stretch{stretch}.slope(limit.order);
  }
  [[nodiscard]] double slack(const PathSpace& space, const Limit& limit, const Path& path,
                             const Stretch& stretch) const {
    return unit(limit) * path(limit.node, limit.order, limit.joint) +
           slack_at_zero(space, limit, stretch.at) +
           by_stretch(space, limit, stretch.at) * stretch.step;
  }

  /// The limits of one group at one stretch. It is a copy, so that a loop can keep it in registers.
  struct Gauge {
    PathNode per_unit;
    JointLanes lower_rad;
    JointLanes upper_rad;
    const double* times_s;
    int intervals;
    double per_change_s;
    double speed_widening;
    double acceleration_widening;

    /// By how much each joint breaks its worst limit at a node; negative if it breaks none.
    [[nodiscard]] JointLanes excess(int node, const PathNode& values) const {
      const int interval = std::min(node, intervals - 1);
      const double share =
          std::min((times_s[interval + 1] - times_s[interval]) * per_change_s, 1.0);
      JointLanes most =
          (values[change].abs() * per_unit[change] - share * acceleration_widening)
              .max(values[acceleration].abs() * per_unit[acceleration] - acceleration_widening);
      if (node != 0 && node != intervals) {
        most = most.max(values[speed].abs() * per_unit[speed] - speed_widening)
                   .max((values[angle] - upper_rad).max(lower_rad - values[angle]));
      }
      return most;
    }
  };

  [[nodiscard]] Gauge gauge(const PathSpace& space, int group, const Stretch& stretch) const {
    return {per_unit_[group],        lower_rad_[group],
            upper_rad_[group],       space.times_s().data(),
            space.intervals(),       per_change_s_,
            stretch.widening(speed), stretch.widening(acceleration)};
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

  ByGroup<JointLanes> lower_rad_;
  ByGroup<JointLanes> upper_rad_;
  ByGroup<PathNode> per_unit_;  ///< The reciprocal of each limit but the angle's.
  double per_change_s_;
};

}  // namespace ttserve::trajectory
