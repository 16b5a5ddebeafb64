#pragma once

#include <string_view>

#include "sim/ball/rollout.hpp"
#include "sim/robot/clearance.hpp"

// What a moving arm does to a ball. All times are those of the motion.

namespace ttserve {

enum class TouchFault {
  none,
  missed,  ///< The ball never comes to the blade's plane, or does so well beside the blade.
  rim,
  early,  ///< Blade, handle or arm touch the ball before the stroke.
  twice,  ///< They touch it again.
};

/// Empty for `TouchFault::none`.
std::string_view describe(TouchFault fault);

/// The instant at which a ball meets a blade. Its figures are absent if the ball never comes to the
/// blade's plane, and otherwise those of a blade without a rim.
struct Touch {
  TouchFault fault = TouchFault::missed;
  double time_s = absent;
  BallState ball;                              ///< Just before.
  Stroke stroke;                               ///< Of the blade's own point of contact.
  Vec3 off_centre_m = Vec3::Constant(absent);  ///< From the middle of the face to that point.
  bool back_face = false;
};

/// A ball in free flight some time later or earlier, to about 1e-9 m. Does not allocate.
BallState flown(const Ball& ball, BallState state, double by_s);

/// Plays motions against balls, with the contact that the arm's mounting names. The ball is given
/// at any one time of its flight before the touch. Only construction allocates.
class Striker {
 public:
  /// The arm must outlive this. The surroundings give the world, the shapes and the launcher.
  Striker(const ArmModel& arm, const Surroundings& surroundings);

  /// The touch that is nearest to the motion's hit, by the face that closes on the ball. It is
  /// smooth in motion and ball, and looks at nothing but the blade at that instant.
  [[nodiscard]] Touch touch(const Motion& motion, const PathPoint& ball) const;

  /// The same, but with face contact the ball is also watched against blade, handle and arm, from
  /// its launch until it has passed the net. A ball is not watched before `from_s`.
  [[nodiscard]] Touch play(const Motion& motion, const PathPoint& ball,
                           double from_s = -unbounded) const;

 private:
  /// Whether a ball that leaves the blade's face, forwards or backwards in time, meets the arm.
  [[nodiscard]] bool meets_again(const Motion& motion, PathPoint ball, double until_s) const;
  [[nodiscard]] double gap_to_arm_m(const JointVector& q_rad, const Vec3& ball_m) const;

  const ArmModel* arm_;
  World world_;
  ClearanceModel shapes_;
  ContactDepths depths_;
  double blade_radius_m_;
  double launch_height_m_;  ///< Absent without a launcher.
  JointVector levers_m_;    ///< No point of the arm moves farther per radian.
};

}  // namespace ttserve
