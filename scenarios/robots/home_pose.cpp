#include "scenarios/robots/home_pose.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/kinematics.hpp"
#include "solvers/swing/hit_poses.hpp"

namespace ttserve {
namespace {

constexpr double plain_stroke_m_s = 2;
constexpr double home_margin_rad = 10 * rad_per_deg;
// Against the share of its speed limit that the busiest joint needs.
constexpr double collision_penalty = 100;
constexpr double dip_penalty = 1;

/// Within half a turn of zero where the range allows it.
JointVector middle_of_ranges_rad(const Robot& robot) {
  JointVector middle_rad(robot.size());
  for (int index = 0; index < robot.size(); ++index) {
    const Joint& joint = robot.joints[index];
    const double near_zero_rad = std::clamp(0.0, joint.lower_rad, joint.upper_rad);
    const double lower_rad = std::max(joint.lower_rad, near_zero_rad - rad_per_turn / 2);
    const double upper_rad = std::min(joint.upper_rad, near_zero_rad + rad_per_turn / 2);
    middle_rad[index] = (lower_rad + upper_rad) / 2;
  }
  return middle_rad;
}

/// Level, and straight at the middle of the far half.
Hit plain_hit(const PlanSetup& setup) {
  const Vec3& point_m = setup.serve.hit_point_m;
  const Vec3 ahead =
      Vec3(-point_m.x(), setup.world.table.length_m / 4 - point_m.y(), 0).normalized();
  return {point_m, {ahead, plain_stroke_m_s * ahead}};
}

/// The cell does not show what the robot stands on, so a pose had better stay above its base.
bool dips_below_base(const ArmModel& arm, const JointVector& q_rad) {
  const LinkFrames frames = link_frames(arm, q_rad);
  return std::any_of(frames.origin_m.begin(), frames.origin_m.begin() + arm.size(),
                     [&](const Vec3& origin_m) { return origin_m.z() < arm.mounted().base_m.z(); });
}

JointVector back_swing_rad(const ArmModel& arm, const HitPose& pose, double lead_s) {
  JointVector home_rad = pose.q_rad - lead_s * pose.dq_rad_s;
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    const double inside_rad = std::min(std::max(home_rad[index], joint.lower_rad + home_margin_rad),
                                       joint.upper_rad - home_margin_rad);
    home_rad[index] = (std::round(inside_rad / rad_per_deg) + 0.0) * rad_per_deg;  // Never -0.
  }
  return home_rad;
}

}  // namespace

JointVector choose_home_rad(const PlanSetup& setup) {
  return find_back_swing_rad(setup).value_or(middle_of_ranges_rad(setup.robot.robot));
}

std::optional<JointVector> find_back_swing_rad(const PlanSetup& setup) {
  MountedRobot mounted = setup.robot;
  mounted.home_rad = middle_of_ranges_rad(mounted.robot);
  const ArmModel arm(std::move(mounted));
  const Surroundings cell = surroundings(setup, setup.serve.hit_point_m);
  const auto penalty = [&](const JointVector& q_rad) {
    return (collision_at(arm, cell, q_rad) ? collision_penalty : 0) +
           (dips_below_base(arm, q_rad) ? dip_penalty : 0);
  };
  // What counts is the joints' speed at the hit, and hardly how far they are from the middle.
  HitPoses poses(arm, {.effort = {.angle = 0.1, .speed = 1},
                       .two_sided = !setup.arm || setup.arm->two_sided,
                       .range_margin_rad = 2 * home_margin_rad});
  std::optional<JointVector> best_rad;
  double least = unbounded;
  for (const HitPose& pose : poses.find(plain_hit(setup), /*thorough=*/true)) {
    const double speed_share =
        pose.dq_rad_s.cwiseAbs().cwiseQuotient(arm.each(&Joint::max_speed_rad_s)).maxCoeff();
    for (const double lead_s : {0.15, 0.1, 0.2}) {
      const JointVector home_rad = back_swing_rad(arm, pose, lead_s);
      const double score = speed_share + penalty(pose.q_rad) + 2 * penalty(home_rad);
      if (score < least) {
        least = score;
        best_rad = home_rad;
      }
    }
  }
  return best_rad;
}

}  // namespace ttserve
