#include "scenarios/robots/home_pose.hpp"

#include <algorithm>
#include <cmath>

#include "sim/random.hpp"
#include "sim/robot/clearance.hpp"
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
    const double half_rad = joint.slides() ? unbounded : rad_per_turn / 2;
    const double lower_rad = std::max(joint.lower_rad, near_zero_rad - half_rad);
    const double upper_rad = std::min(joint.upper_rad, near_zero_rad + half_rad);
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
  const Eigen::Isometry3d to_base = arm.mounted().base_pose().inverse();
  return std::any_of(frames.origin_m.begin(), frames.origin_m.begin() + arm.size(),
                     [&](const Vec3& origin_m) { return (to_base * origin_m).z() < -1e-9; });
}

/// In whole degrees or centimetres, and well within the ranges. A joint that turns by more than a
/// full turn takes the turn nearest to its middle, which is where a real arm is found.
JointVector as_home_rad(const ArmModel& arm, JointVector q_rad) {
  const JointVector& middle_rad = arm.mounted().home_rad;
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    const double margin_rad = std::min(home_margin_rad, (joint.upper_rad - joint.lower_rad) / 4);
    const Bounds range{joint.lower_rad + margin_rad, joint.upper_rad - margin_rad};
    const double nearest_rad =
        middle_rad[index] + std::remainder(q_rad[index] - middle_rad[index], rad_per_turn);
    const double inside_rad = !joint.slides() && range.contains(nearest_rad)
                                  ? nearest_rad
                                  : std::clamp(q_rad[index], range.lowest, range.highest);
    const double whole_rad = joint.slides() ? std::round(100 * inside_rad) / 100
                                            : std::round(inside_rad / rad_per_deg) * rad_per_deg;
    q_rad[index] = std::clamp(whole_rad, joint.lower_rad, joint.upper_rad) + 0.0;  // Never -0.
  }
  return q_rad;
}

/// As the planner will judge it, and out of the way of the toss.
bool is_clear_home(const PlanSetup& setup, const JointVector& home_rad) {
  constexpr double look_every_s = 0.02;
  MountedRobot mounted = setup.robot;
  mounted.home_rad = home_rad;
  const ArmModel arm(std::move(mounted));
  const Surroundings cell = surroundings(setup, setup.serve.hit_point_m);
  const ClearanceModel clearance(arm, cell);
  ClearanceModel::Pose pose = clearance.pose(home_rad, std::nullopt);
  for (int look = 1; !clearance.first_too_close(pose); ++look) {
    if (!cell.toss || look * look_every_s > cell.toss->launch_to_hit_s()) {
      return true;
    }
    pose.ball = clearance.ball_at(-look * look_every_s, unbounded);
  }
  return false;
}

/// The pose itself if it is clear, or else one that is and lies near it, if any is found.
JointVector clear_home_near(const PlanSetup& setup, const ArmModel& arm, const JointVector& q_rad) {
  constexpr int tries = 2000;
  Random random(1);
  for (int attempt = 0; attempt < tries; ++attempt) {
    JointVector trial_rad = q_rad;
    for (double& angle_rad : trial_rad) {
      angle_rad += random.uniform(-0.5, 0.5) * rad_per_turn * attempt / tries;
    }
    trial_rad = as_home_rad(arm, trial_rad);
    if (is_clear_home(setup, trial_rad)) {
      return trial_rad;
    }
  }
  return q_rad;
}

ArmModel arm_at_middle(MountedRobot mounted) {
  mounted.home_rad = middle_of_ranges_rad(mounted.robot);
  return ArmModel(std::move(mounted));
}

}  // namespace

JointVector choose_home_rad(const PlanSetup& setup) {
  if (const std::optional<JointVector> found_rad = find_back_swing_rad(setup)) {
    return *found_rad;
  }
  const ArmModel arm = arm_at_middle(setup.robot);
  return clear_home_near(setup, arm, arm.mounted().home_rad);
}

std::optional<JointVector> find_back_swing_rad(const PlanSetup& setup) {
  const ArmModel arm = arm_at_middle(setup.robot);
  const ClearanceModel clearance(arm, surroundings(setup, setup.serve.hit_point_m));
  const auto penalty = [&](const JointVector& q_rad) {
    return (clearance.first_too_close(clearance.pose(q_rad, std::nullopt)) ? collision_penalty
                                                                           : 0) +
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
      const JointVector home_rad = as_home_rad(arm, pose.q_rad - lead_s * pose.dq_rad_s);
      const double score = speed_share + penalty(pose.q_rad) + 2 * penalty(home_rad);
      if (score < least) {
        least = score;
        best_rad = home_rad;
      }
    }
  }
  return best_rad ? std::optional(clear_home_near(setup, arm, *best_rad)) : std::nullopt;
}

}  // namespace ttserve
