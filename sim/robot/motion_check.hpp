#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sim/ball/toss.hpp"
#include "sim/robot/arm_model.hpp"
#include "sim/robot/cell.hpp"
#include "sim/robot/motion.hpp"
#include "sim/world.hpp"

namespace ttserve {

/// The fastest cycle of a KUKA controller. Limits are checked at this rate, and an acceleration
/// may change by the jerk limit times this from one interval to the next.
inline constexpr double controller_cycle_s = 0.004;

/// How far from the ball the racket's centre may be at the hit.
inline constexpr double max_hit_offset_m = 0.002;

/// Everything that a motion for hardware must respect.
struct Surroundings {
  World world;
  Clearances clearances;
  SafetyMargins margins;
  Vec3 launch_point_m = Vec3::Constant(absent);  ///< Absent where there is no launcher.
  std::optional<TossFlight> toss;                ///< None where no ball is tossed.
};

/// The instants at which a motion is checked: every controller cycle, and both ends of each
/// interval.
std::vector<double> check_times_s(const Motion& motion);

/// The first way in which a motion is unfit for a robot, naming the joint or part and the time;
/// nothing when it is fit. It must be finite and continuous, start and end at rest, and keep the
/// range, speed, acceleration, jerk and torque limits and the clearances at every cycle and node.
/// It trusts nothing but the times, angles, speeds and accelerations.
std::optional<std::string> unfit_to_run(const ArmModel& arm, const Surroundings& surroundings,
                                        const Motion& motion);

/// The first joint that needs more than this share of its rated torque to stand still in a pose.
std::optional<int> joint_too_heavy_to_hold(const ArmModel& arm, double torque_fraction,
                                           const JointVector& q_rad);

/// What the arm is too close to in one pose, if anything. The ball is left out.
std::optional<std::string> collision_at(const ArmModel& arm, const Surroundings& surroundings,
                                        const JointVector& q_rad);

}  // namespace ttserve
