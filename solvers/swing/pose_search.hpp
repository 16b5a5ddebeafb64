#pragma once

#include <optional>

#include "sim/robot/kinematics.hpp"
#include "solvers/swing/hit_poses.hpp"

namespace ttserve {

/// The local steps of the inverse kinematics, for one hit and one face of the racket.
class PoseSearch {
 public:
  /// `normal` is where the model's racket normal must point.
  PoseSearch(const ArmModel& arm, const HitPoseOptions& options, const Hit& hit,
             const Vec3& normal);

  /// A pose that meets the hit, by damped Gauss-Newton steps from any angles.
  [[nodiscard]] std::optional<HitPose> reach(const JointVector& q_rad) const;

  /// Moves a pose that meets the hit to the nearest minimum of effort, by Newton steps that each
  /// return to the hit. It stops early at one of the `known` poses.
  [[nodiscard]] HitPose relax(HitPose pose, std::span<const HitPose> known = {}) const;

 private:
  // Fixed sizes are several times faster. A joint that is missing has no effect on the racket.
  using Joints = Eigen::Matrix<double, max_joints, 1>;
  struct Step {
    JointVector q_rad;
    JointVector dq_rad_s;
    Mat3 multipliers;  ///< Their new values.
  };

  [[nodiscard]] std::optional<HitPose> project(JointVector q_rad, int max_steps) const;
  template <int Width>
  [[nodiscard]] Joints damped_step(const JointVector& q_rad, const RacketDerivatives& racket,
                                   double damping) const;
  [[nodiscard]] HitPose with_speeds(const JointVector& q_rad, const Jacobian& velocity_by_dq) const;
  [[nodiscard]] Step newton_step(const HitPose& pose) const;
  template <int Half>
  [[nodiscard]] Step padded_newton_step(const HitPose& pose) const;
  [[nodiscard]] HitPose polish(const HitPose& pose, Step step) const;
  [[nodiscard]] double effort_of(const HitPose& pose) const;
  [[nodiscard]] bool leaves_range(const JointVector& q_rad, int joint, double step_rad) const;
  [[nodiscard]] JointVector nearest_turns(JointVector q_rad) const;
  [[nodiscard]] double overspeed_rad_s(int joint, double dq_rad_s) const;

  const ArmModel& arm_;
  PoseEffort effort_;
  double overspeed_weight_;
  JointVector lower_rad_;
  JointVector upper_rad_;
  Vec3 position_m_;
  Vec3 velocity_m_s_;
  Vec3 normal_;
  std::array<Vec3, 2> tangents_;
};

}  // namespace ttserve
