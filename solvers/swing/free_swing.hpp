#pragma once

#include "sim/robot/motion.hpp"
#include "solvers/swing/hit_poses.hpp"
#include "task/arm_options.hpp"

namespace ttserve {

/// The best swing to a given end state when no limit is in the way. Under acceleration control the
/// joints are then independent and alike, and the answer is linear in the end state, so two
/// solutions for one joint give them all.
class FreeSwing {
 public:
  explicit FreeSwing(const ArmOptions& options);

  /// Exactly the swing's cost, so that the pose of least effort is the end of the best free swing.
  [[nodiscard]] const PoseEffort& effort() const { return effort_; }

  /// Changes a motion at the least cost so that it ends in a pose. Its torques are left stale.
  void bend(Motion& motion, const JointVector& q_rad, const JointVector& dq_rad_s) const;

 private:
  // (q, dq, ddq) × nodes of the swings that end at a unit angle and at a unit speed.
  Eigen::MatrixXd to_angle_;
  Eigen::MatrixXd to_speed_;
  PoseEffort effort_;
};

}  // namespace ttserve
