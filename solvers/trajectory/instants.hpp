#pragma once

#include <array>

#include "sim/lanes.hpp"
#include "sim/robot/motion.hpp"
#include "sim/robot/rnea.hpp"
#include "solvers/trajectory/path.hpp"

// A path keeps its joints side by side. These read it between the nodes, and put instants side by
// side instead.

namespace ttserve::trajectory {

struct PathInstant {
  int node = 0;
  double since_s = 0;  ///< On the grid's time.
};

using Instants = std::array<PathInstant, lane_count>;

/// `figure(node, since_s)` gives that of all joints of a group at one instant.
template <class Figure>
[[gnu::always_inline]] inline void gather(const Path& path, int joints, const Instants& instants,
                                          const Figure& figure,
                                          spatial::PerJoint<Lanes>& by_joint) {
  for (int first = 0; first < joints; first += group_size) {
    std::array<JointLanes, lane_count> by_instant;
    for (int lane = 0; lane < lane_count; ++lane) {
      const PathInstant& at = instants[lane];
      by_instant[lane] = figure(path[first / group_size][at.node], at.since_s);
    }
    for (int joint = first; joint < std::min(first + group_size, joints); ++joint) {
      by_joint[joint] = lanes_of([&](int lane) { return by_instant[lane][joint - first]; });
    }
  }
}

inline JointLanes angle_after(const PathNode& node, double since_s) {
  return node[angle] + since_s * (node[speed] + since_s / 2 * node[acceleration]);
}

inline spatial::PerJoint<Lanes> angles_at(const Path& path, int joints, const Instants& instants) {
  spatial::PerJoint<Lanes> q_rad;
  gather(path, joints, instants, angle_after, q_rad);
  return q_rad;
}

/// Of the path when it is run `stretch` times as slowly.
inline spatial::JointInputs<Lanes> states_at(const Path& path, int joints, const Instants& instants,
                                             double stretch) {
  const double pace = 1 / stretch;
  const auto speed_after = [pace](const PathNode& node, double since_s) -> JointLanes {
    return (node[speed] + since_s * node[acceleration]) * pace;
  };
  const auto acceleration_after = [pace](const PathNode& node, double /*since_s*/) -> JointLanes {
    return node[acceleration] * (pace * pace);
  };
  spatial::JointInputs<Lanes> state;
  gather(path, joints, instants, angle_after, state.q);
  gather(path, joints, instants, speed_after, state.dq);
  gather(path, joints, instants, acceleration_after, state.ddq);
  return state;
}

/// The same at one instant.
inline JointState state_at(const Path& path, int joints, const PathInstant& at, double stretch) {
  JointState state{JointVector(joints), JointVector(joints), JointVector(joints)};
  for (int joint = 0; joint < joints; ++joint) {
    const double dq = path(at.node, speed, joint);
    const double ddq = path(at.node, acceleration, joint);
    state.q_rad[joint] = path(at.node, angle, joint) + at.since_s * (dq + at.since_s / 2 * ddq);
    state.dq_rad_s[joint] = (dq + at.since_s * ddq) / stretch;
    state.ddq_rad_s2[joint] = ddq / (stretch * stretch);
  }
  return state;
}

}  // namespace ttserve::trajectory
