#include "hw/preflight.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "hw/drives.hpp"
#include "judge/validation.hpp"
#include "sim/contact.hpp"

namespace ttserve {
namespace {

constexpr double max_landing_offset_m = 0.005;
constexpr double max_motion_s = 60;
/// Of the launch point, and of the apex.
constexpr double same_toss_m = 0.0005;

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
  if (!motion.has_shape(arm.size())) {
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
  if (plan.apex_m < plan.hit_point_m.z() || std::isinf(plan.apex_m)) {
    return "its toss has no apex above its hit point";
  }
  return std::nullopt;
}

/// Slow motion and a brake mix the planned torque with that of standing still, so both must hold.
std::optional<std::string> too_heavy_to_hold(const ArmModel& arm, double torque_fraction,
                                             const Motion& motion) {
  for (const double time_s : check_times_s(motion)) {
    if (const auto joint = joint_too_heavy_to_hold(arm, torque_fraction, motion.at(time_s).q_rad)) {
      return fmt::format("{} needs over {:g} % of its rated torque to stand still at {:.3f} s",
                         arm.joint(*joint).name, 100 * torque_fraction, time_s);
    }
  }
  return std::nullopt;
}

std::optional<std::string> unsafe(const ArmModel& arm, const Surroundings& cell,
                                  const Motion& motion) {
  auto refusal = unfit_to_run(arm, cell, motion);
  return refusal ? refusal : too_heavy_to_hold(arm, cell.margins.torque_fraction, motion);
}

std::optional<std::string> far_from_the_ball(const ArmModel& arm, const PlanSetup& setup,
                                             const Motion& motion) {
  const JointState at_hit = motion.at(motion.hit_time_s());
  const RacketState racket = racket_state(arm, at_hit.q_rad, at_hit.dq_rad_s);
  const ContactDepths depths = contact_depths(setup.robot, setup.world.ball);
  const Vec3 to_ball_m = setup.serve.hit_point_m - racket.position_m;
  const double depth_m = std::copysign(depths.face_m + depths.ball_m, to_ball_m.dot(racket.normal));
  const double offset_m = (to_ball_m - depth_m * racket.normal).norm();
  if (!(offset_m <= max_hit_offset_m)) {
    return fmt::format("the racket is {:.1f} mm from the ball at the hit, at {:.3f} s",
                       1e3 * offset_m, motion.hit_time_s());
  }
  return std::nullopt;
}

Outcome played(const ArmModel& arm, const PlanSetup& setup, const Plan& plan,
               const Motion& motion) {
  const Vec3& hit_point_m = plan.hit_point_m;
  const Touch touch = Striker(arm, surroundings(setup, hit_point_m))
                          .play(motion, {motion.hit_time_s(), ball_at_hit(setup, hit_point_m)});
  return judge_touch(setup, touch, hit_point_m, plan.target);
}

double landing_offset_m(const Plan& plan, const Outcome& outcome) {
  return (outcome.landing_m - plan.arm->outcome.landing_m).norm();
}

std::optional<std::string> not_the_planned_serve(const Plan& plan, const Outcome& outcome,
                                                 double most_m) {
  const double hit_s = plan.arm->plan.motion.hit_time_s();
  if (!outcome.valid) {
    return fmt::format("the stroke at {:.3f} s does not give a valid serve: {}", hit_s,
                       outcome.reason);
  }
  if (const double apart_m = landing_offset_m(plan, outcome); !(apart_m <= most_m)) {
    return fmt::format("the stroke at {:.3f} s lands the ball {:.1f} mm from its planned landing",
                       hit_s, 1e3 * apart_m);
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
  const PlanSetup planned = as_planned(setup, plan);
  const Motion& motion = plan.arm->plan.motion;
  if (auto refusal = unsafe(arm, surroundings(planned, plan.hit_point_m), motion)) {
    return refusal;
  }
  if (auto refusal = far_from_the_ball(arm, planned, motion)) {
    return refusal;
  }
  return not_the_planned_serve(plan, played(arm, planned, plan, motion), max_landing_offset_m);
}

std::optional<std::string> preflight(const PlanSetup& setup, const Plan& plan,
                                     const Motion& commands, double smoothing_s) {
  const ArmModel arm(setup.robot);
  const PlanSetup planned = as_planned(setup, plan);
  Surroundings cell = surroundings(planned, plan.hit_point_m);
  cell.toss.reset();
  if (auto refusal = unsafe(arm, cell, commands)) {
    return refusal;
  }
  const auto smoothed = [&](const Motion& motion) {
    return played(arm, planned, plan, DriveResponse(motion, smoothing_s).motion());
  };
  // A stroke at the arm's limits cannot always be restored, but must be no worse than left alone.
  const Outcome unshaped = smoothed(plan.arm->plan.motion);
  return not_the_planned_serve(
      plan, smoothed(commands),
      unshaped.valid ? std::max(max_landing_offset_m, landing_offset_m(plan, unshaped))
                     : unbounded);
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

std::optional<std::string> different_tosses(const Playlist& playlist) {
  const auto apex_m = [&playlist](const ChosenServe& serve) -> Vec3 {
    const std::optional<TossFlight> toss = playlist.surroundings_of(serve).toss;
    const Vec3& hit_m = serve.plan.hit_point_m;
    return toss ? Vec3(hit_m.x(), hit_m.y(), toss->apex_height_m()) : Vec3::Zero();
  };
  for (const ChosenServe& serve : playlist.serves) {
    const ChosenServe& first = playlist.serves.front();
    const Vec3 from_m = apex_m(first);
    const Vec3 to_m = apex_m(serve);
    if ((to_m - from_m).norm() > same_toss_m) {
      return fmt::format(
          "the serves have different tosses: the apex of case {} is at ({:.3f}, {:.3f}, {:.3f}) m, "
          "and that of case {} at ({:.3f}, {:.3f}, {:.3f}) m",
          first.case_index, from_m.x(), from_m.y(), from_m.z(), serve.case_index, to_m.x(),
          to_m.y(), to_m.z());
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
