#pragma once

#include <array>
#include <span>
#include <vector>

#include "sim/robot/motion.hpp"

// Under acceleration control each joint is a double integrator with a quadratic effort, the same
// small problem for all. So the joints go side by side in vector lanes.

namespace ttserve::trajectory {

/// A figure of each joint. The lanes past the last joint are zero.
using JointLanes = Eigen::Array<double, max_joints + 1, 1>;

JointLanes joint_lanes(const JointVector& figures, double padding = 0);

/// What a node holds. `change` is its interval's acceleration less that of the interval before.
enum Order : int { angle, speed, acceleration, change };
inline constexpr int order_count = 4;

using PathNode = std::array<JointLanes, order_count>;
using Path = std::vector<PathNode>;

inline PathNode zero_node() {
  return {JointLanes::Zero(), JointLanes::Zero(), JointLanes::Zero(), JointLanes::Zero()};
}

inline double dot(const PathNode& a, const PathNode& b) {
  return (a[angle] * b[angle] + a[speed] * b[speed] + a[acceleration] * b[acceleration] +
          a[change] * b[change])
      .sum();
}

/// A linear function of one node, or the force that it puts on a path.
struct PathLoad {
  int node = 0;
  PathNode by = zero_node();
};

/// What ties a path to the rest: angle and speed at the hit, then angle and speed at the end.
using Ends = std::array<JointLanes, 4>;

/// The effort of a path is the sum of these times its squared deviations from a reference.
struct EffortWeights {
  PathNode of = zero_node();
  bool per_second = false;  ///< An integral over time. If not, every node counts alike.
};

/// The paths on one grid of times, and how their least effort answers to loads. Only construction
/// allocates.
class PathSpace {
 public:
  PathSpace(int joints, int max_intervals);

  /// At least two intervals must lie on either side of the hit.
  void lay_out(std::span<const double> times_s, int hit_node, const EffortWeights& weights);

  /// Makes rest in this pose the reference, and the end of every path.
  void rest_at(const JointVector& home_rad);

  /// Makes the rest of a motion the reference, as nearly as this grid can follow it.
  void follow(const Motion& motion);

  /// A path from the reference's start with a motion's speeds at the nodes. The motion runs
  /// `stretch` times as slowly as the grid.
  void sample(const Motion& motion, double stretch, Path& path) const;

  /// Writes a path into the last nodes of a motion that has room for it.
  void write(const Path& path, double stretch, Motion& motion) const;

  [[nodiscard]] int joints() const { return joints_; }
  [[nodiscard]] int intervals() const { return static_cast<int>(times_s_.size()) - 1; }
  [[nodiscard]] int hit_node() const { return hit_node_; }
  [[nodiscard]] double time_s(int node) const { return times_s_[node]; }
  [[nodiscard]] double step_s(int interval) const {
    return times_s_[interval + 1] - times_s_[interval];
  }
  [[nodiscard]] int interval_at(double time_s) const;
  [[nodiscard]] const Path& reference() const { return reference_; }

  /// The effort's weights at one node.
  [[nodiscard]] PathNode weights_at(int node) const;

  /// The effort of the difference of two paths.
  [[nodiscard]] double effort(const Path& path, const Path& from) const;

  /// The deviations from the reference of a path that passes the hit so, and ends as it must.
  [[nodiscard]] Ends ends_of(const JointLanes& q_rad, const JointLanes& dq_rad_s) const;

  /// The gradient of the least effort by the ends, and its constant Hessian.
  [[nodiscard]] Ends loads_for(const Ends& ends) const;
  [[nodiscard]] const JointLanes& stiffness(int end, int other) const {
    return stiffness_[end][other];
  }

  /// The path of least effort with one of the ends at 1 and the others at 0.
  [[nodiscard]] const Path& profile(int end) const { return profiles_[end]; }

  /// The deviation that minimises the effort less the work of the loads. One Riccati sweep.
  void respond(const Path& loads, const Ends& end_loads, Path& deviation) const;

  /// Changes a path by the least effort so that it has these ends.
  void bend(const Ends& ends, Path& path) const;

 private:
  /// The acceleration is `by` times (angle, speed, last acceleration), plus `yield` times the load.
  struct Gain {
    std::array<JointLanes, 3> by;
    JointLanes yield;
  };

  [[nodiscard]] std::array<double, order_count> shares_at(int node) const;
  void factor();
  void find_profiles();
  [[nodiscard]] Ends ends_in(const Path& deviation) const;

  int joints_;
  int hit_node_ = 0;
  std::vector<double> times_s_;
  EffortWeights weights_;
  JointLanes home_rad_ = JointLanes::Zero();
  Path reference_;
  std::vector<Gain> gains_;
  std::array<Ends, 4> stiffness_;
  std::array<Path, 4> profiles_;
  Path no_loads_;
};

}  // namespace ttserve::trajectory
