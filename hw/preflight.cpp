#include "hw/preflight.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <set>

#include "hw/rsi/telegram.hpp"
#include "hw/stroke_of.hpp"
#include "sim/dynamics.hpp"
#include "solvers/validation.hpp"

namespace ttserve {
namespace {

constexpr double max_hit_offset_m = 0.002;
constexpr double max_landing_offset_m = 0.005;
constexpr double max_motion_s = 60;

std::optional<std::string> not_a_full_motion(const PlanSetup& setup, const Plan& plan) {
  if (!setup.arm || !plan.arm) {
    return "it has no arm motion: plan it with an arm section, as in the shipped scenario cell";
  }
  if (setup.arm->motion == MotionKind::swing) {
    return "it is a swing only, which ends at the hit at full speed and cannot be stopped: plan it "
           "with arm.motion=full";
  }
  if (!plan.valid()) {
    const Outcome& failed = plan.serve.outcome.valid ? plan.arm->outcome : plan.serve.outcome;
    return "its plan is not valid" + (failed.reason.empty() ? "" : ": " + failed.reason);
  }
  return std::nullopt;
}

std::optional<std::string> misshapen(const ArmModel& arm, const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  const auto has_shape = [&](const Eigen::MatrixXd& values, Eigen::Index columns) {
    return values.rows() == arm.size() && values.cols() == columns;
  };
  const int nodes = motion.intervals() + 1;
  if (nodes < 3 || motion.time_s.size() != nodes || !has_shape(motion.q_rad, nodes) ||
      !has_shape(motion.dq_rad_s, nodes) || !has_shape(motion.ddq_rad_s2, nodes - 1)) {
    return fmt::format("its motion is missing, or not that of a robot of {} joints", arm.size());
  }
  if (motion.hit_node < 1 || motion.hit_node >= motion.intervals()) {
    return fmt::format("its hit is at node {}, not inside its {} intervals", motion.hit_node,
                       motion.intervals());
  }
  if (motion.duration_s() > max_motion_s) {
    return fmt::format("its motion lasts {:.3g} s; the most is {} s", motion.duration_s(),
                       max_motion_s);
  }
  if (!plan.hit_point_m.allFinite()) {
    return "its hit point is not a number";
  }
  return std::nullopt;
}

/// Slow motion and a brake mix the planned torque with that of standing still, so both must hold.
std::optional<std::string> too_heavy_to_hold(const ArmModel& arm, const Motion& motion) {
  const JointVector still = JointVector::Zero(arm.size());
  for (int node = 0; node <= motion.intervals(); ++node) {
    const JointVector torque_nm = inverse_dynamics(arm, {motion.q_rad.col(node), still, still});
    for (int index = 0; index < arm.size(); ++index) {
      const Joint& joint = arm.joint(index);
      if (std::abs(torque_nm[index]) > joint.max_torque_nm) {
        return fmt::format("{} needs {:.1f} N m to stand still at {:.3f} s, and has {:.1f} N m",
                           joint.name, std::abs(torque_nm[index]), motion.time_s[node],
                           joint.max_torque_nm);
      }
    }
  }
  return std::nullopt;
}

std::optional<std::string> misses_the_ball(const ArmModel& arm, const PlanSetup& setup,
                                           const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  const JointState at_hit = motion.at(motion.hit_time_s());
  const RacketState racket = racket_state(arm, at_hit.q_rad, at_hit.dq_rad_s);
  const double offset_m = (racket.position_m - plan.hit_point_m).norm();
  if (!(offset_m <= max_hit_offset_m)) {
    return fmt::format("the racket is {:.1f} mm from the ball at the hit, at {:.3f} s",
                       1e3 * offset_m, motion.hit_time_s());
  }
  const BallState ball = ball_at_hit(setup, plan.hit_point_m);
  const Stroke stroke = stroke_of(racket, ball);
  if (!setup.arm->two_sided && stroke.normal.dot(racket.normal) < 0) {
    return fmt::format("the back of the racket meets the ball at {:.3f} s", motion.hit_time_s());
  }
  const Outcome outcome = judge_stroke(setup, plan.hit_point_m, stroke, plan.target);
  if (!outcome.valid) {
    return fmt::format("the stroke at {:.3f} s does not give a valid serve: {}",
                       motion.hit_time_s(), outcome.reason);
  }
  const double apart_m = (outcome.landing_m - plan.arm->outcome.landing_m).norm();
  if (!(apart_m <= max_landing_offset_m)) {
    return fmt::format("the stroke at {:.3f} s lands the ball {:.1f} mm from its planned landing",
                       motion.hit_time_s(), 1e3 * apart_m);
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> preflight(const PlanSetup& setup, const Plan& plan) {
  if (auto refusal = not_a_full_motion(setup, plan)) {
    return refusal;
  }
  const ArmModel arm(setup.robot);
  if (auto refusal = misshapen(arm, plan)) {
    return refusal;
  }
  const Motion& motion = plan.arm->plan.motion;
  if (auto refusal = unfit_to_run(arm, surroundings(setup, plan.hit_point_m), motion)) {
    return refusal;
  }
  if (auto refusal = too_heavy_to_hold(arm, motion)) {
    return refusal;
  }
  return misses_the_ball(arm, setup, plan);
}

std::optional<std::string> preflight(const Playlist& playlist) {
  std::set<std::size_t> checked;
  for (const ChosenServe& serve : playlist.serves) {
    if (!checked.insert(serve.case_index).second) {
      continue;
    }
    if (const auto refusal = preflight(playlist.setup, serve.plan)) {
      return fmt::format("case {} is refused: {}", serve.case_index, *refusal);
    }
  }
  return std::nullopt;
}

std::optional<std::string> unfit_for_rsi(const Robot& robot) {
  if (robot.size() != rsi_axes) {
    return fmt::format("RSI drives {} axes and {} has {}: ttserve export writes its motion as CSV",
                       rsi_axes, robot.name, robot.size());
  }
  for (const Joint& joint : robot.joints) {
    if (!std::isfinite(joint.max_speed_rad_s) || !std::isfinite(joint.max_acceleration_rad_s2)) {
      return fmt::format(
          "{} of {} has no speed or no acceleration limit, and RSI limits nothing itself: give "
          "both in the scenario's robot section",
          joint.name, robot.name);
    }
  }
  return std::nullopt;
}

// With all angles zero a KUKA points straight ahead. A1 turns about the downward vertical, A2, A3
// and A5 about the left, and A4 and A6 about the backward direction.
std::optional<std::string> unlike_a_kuka(const Robot& robot) {
  if (auto refusal = unfit_for_rsi(robot)) {
    return refusal;
  }
  std::array<Eigen::Isometry3d, rsi_axes> frames;
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const Eigen::Isometry3d& placement = robot.joints[axis].placement;
    frames[axis] = axis == 0 ? placement : frames[axis - 1] * placement;
  }
  const Vec3 ahead = (frames[2].translation() - frames[1].translation()).normalized();
  const Vec3 left = Vec3::UnitZ().cross(ahead);
  const std::array<Vec3, rsi_axes> kuka_axes{-Vec3::UnitZ(), left, left, -ahead, left, -ahead};
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const Joint& joint = robot.joints[axis];
    if (!((frames[axis].linear() * joint.axis).dot(kuka_axes[axis]) > 0.9)) {
      return fmt::format(
          "{} of {} does not turn as a KUKA's A{} does, so RSI would move the arm elsewhere: "
          "ttserve export writes the motion as CSV for other robots",
          joint.name, robot.name, axis + 1);
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
