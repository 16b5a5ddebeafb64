#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sim/robot/arm_model.hpp"
#include "task/arm_plan.hpp"

namespace ttserve {

/// What it takes a joint to pass through an offset d from home at a speed v:
/// angle · d² + 2 · coupling · d · v + speed · v².
struct PoseEffort {
  double angle = 1;
  double coupling = 0;
  double speed = 1;
};

/// The least integral of squared acceleration from rest at home, and back to it where a return is
/// given a finite time.
PoseEffort cubic_effort(double duration_s, double return_duration_s = unbounded);

/// Joint angles and speeds with which the racket meets the ball.
struct HitPose {
  JointVector q_rad;
  JointVector dq_rad_s;
  double effort = 0;  ///< Summed over the joints, with a penalty on speeds past their limits.
  /// The Lagrange multipliers of the racket's position, velocity and normal, a column each.
  Mat3 multipliers = Mat3::Zero();
};

/// Whether one of `poses` is so close to `pose` that both lead to the same motion.
bool is_among(const HitPose& pose, std::span<const HitPose> poses);

struct HitPoseOptions {
  PoseEffort effort;
  bool two_sided = true;
  double range_margin_rad = 0;
};

/// Inverse kinematics for first guesses. The roll about the racket's normal, a seventh joint and
/// the spare joint speeds are spent on the least effort. One per thread; only construction
/// allocates.
class HitPoses {
 public:
  /// The arm must outlive this.
  HitPoses(const ArmModel& arm, const HitPoseOptions& options);

  /// Distinct poses within the joints' ranges, least effort first, valid until the next call.
  /// Empty when the hit is out of reach. `thorough` tries several times as many starts, for when
  /// none of the usual poses will do.
  std::span<const HitPose> find(const Hit& hit, bool thorough = false);

  /// The pose that `q_rad` leads to, with the same face, if there is one. The multipliers of a
  /// similar hit shorten the way.
  [[nodiscard]] std::optional<HitPose> follow(const Hit& hit, const JointVector& q_rad,
                                              const Mat3& multipliers = Mat3::Zero()) const;

 private:
  const ArmModel& arm_;
  HitPoseOptions options_;
  std::vector<JointVector> starts_;
  std::vector<HitPose> poses_;
};

}  // namespace ttserve
