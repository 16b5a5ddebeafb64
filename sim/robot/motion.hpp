#pragma once

#include "sim/robot/robot.hpp"

namespace ttserve {

/// A joint trajectory of K intervals. Each matrix has a column per node or interval.
struct Motion {
  Eigen::VectorXd time_s;      ///< K + 1, from 0.
  Eigen::MatrixXd q_rad;       ///< joints × (K + 1)
  Eigen::MatrixXd dq_rad_s;    ///< joints × (K + 1)
  Eigen::MatrixXd ddq_rad_s2;  ///< joints × K
  Eigen::MatrixXd torque_nm;   ///< joints × K, at the start of each interval.
  int hit_node = 0;

  [[nodiscard]] int intervals() const { return static_cast<int>(ddq_rad_s2.cols()); }
  [[nodiscard]] double duration_s() const { return time_s[intervals()]; }
  [[nodiscard]] double hit_time_s() const { return time_s[hit_node]; }

  /// Whether times, angles, speeds and accelerations fit one another, for so many joints.
  [[nodiscard]] bool has_shape(int joints) const;

  /// The state at any time, with each interval's acceleration held: exactly the planned curve of a
  /// full motion, and so what a robot is sent. Outside the motion, its end state without
  /// acceleration. Does not allocate.
  [[nodiscard]] JointState at(double at_s) const;
};

}  // namespace ttserve
