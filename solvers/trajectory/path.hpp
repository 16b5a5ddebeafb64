#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "sim/robot/robot.hpp"

// Under acceleration control each joint is a double integrator with a quadratic effort, the same
// small problem for all. So the joints go side by side in vector lanes, in groups of eight. Only an
// arm with more joints than that pays for a second group.

namespace ttserve::trajectory {

inline constexpr int group_size = 8;

constexpr int groups_of(int joints) { return (joints + group_size - 1) / group_size; }

template <class T>
using ByGroup = std::array<T, groups_of(max_joints)>;

/// A figure of each joint of one group. The lanes past the last joint are zero.
using JointLanes = Eigen::Array<double, group_size, 1>;

template <class Figures>
JointLanes joint_lanes(const Figures& figures, int group, double padding = 0) {
  JointLanes lanes;
  const auto joints = static_cast<int>(figures.size());
  for (int lane = 0, joint = group * group_size; lane < group_size; ++lane, ++joint) {
    lanes[lane] = joint < joints ? figures[joint] : padding;
  }
  return lanes;
}

/// What a node holds. `change` is its interval's acceleration less that of the interval before.
enum Order : int { angle, speed, acceleration, change };
inline constexpr int order_count = 4;

using PathNode = std::array<JointLanes, order_count>;

/// What ties a path to the rest: angle and speed at the hit, then angle and speed at the end.
using Ends = std::array<JointLanes, 4>;

inline PathNode zero_node() {
  return {JointLanes::Zero(), JointLanes::Zero(), JointLanes::Zero(), JointLanes::Zero()};
}

inline JointLanes dot(const PathNode& a, const PathNode& b) {
  return a[angle] * b[angle] + a[speed] * b[speed] + a[acceleration] * b[acceleration] +
         a[change] * b[change];
}

/// One joint's entry of nodes or ends that are kept by group.
template <class Nodes>
auto& figure_of(Nodes& nodes, int order, unsigned joint) {
  return nodes[joint / group_size][order].data()[joint % group_size];
}

/// Every joint's figures at the nodes of a grid. It starts as zero.
class Path {
 public:
  Path(int joints, int max_intervals)
      : stride_(max_intervals + 1),
        nodes_(static_cast<std::size_t>(groups_of(joints)) * stride_, zero_node()) {}

  /// The nodes of one group.
  [[nodiscard]] PathNode* operator[](int group) { return &nodes_[group * stride_]; }
  [[nodiscard]] const PathNode* operator[](int group) const { return &nodes_[group * stride_]; }

  [[nodiscard]] double& operator()(int node, int order, unsigned joint) {
    return (*this)[static_cast<int>(joint / group_size)][node][order][joint % group_size];
  }
  [[nodiscard]] double operator()(int node, int order, unsigned joint) const {
    return (*this)[static_cast<int>(joint / group_size)][node][order][joint % group_size];
  }

 private:
  std::size_t stride_;
  std::vector<PathNode> nodes_;
};

/// A linear function of one node, or the force that it puts on a path.
struct PathLoad {
  int node = 0;
  ByGroup<PathNode> by;
};

}  // namespace ttserve::trajectory
