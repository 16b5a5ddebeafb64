#include "hw/preflight.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "hw/drives.hpp"
#include "judge/plan_referee.hpp"
#include "results/results.hpp"
#include "scenarios/text/words.hpp"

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

std::optional<std::string> misshapen(int joints, const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  if (!motion.has_shape(joints)) {
    return fmt::format("its motion is missing, or not that of a robot of {} joints", joints);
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

std::optional<std::string> unsafe(Referee& referee, const Motion& motion,
                                  const std::optional<Launch>& launch, bool may_lose_margin) {
  BrokenLimits broken = referee.check(motion, launch);
  if (may_lose_margin) {
    referee.forgive_real_shapes(motion, launch, broken);
  }
  return broken.empty()
             ? too_heavy_to_hold(referee.arm(), referee.cell().margins.torque_fraction, motion)
             : referee.describe(*broken.begin());
}

/// The launcher's place and speeds are the cell's, whatever the plan was made for.
std::optional<std::string> not_its_launcher(const Launcher& launcher, const Plan& plan,
                                            const Launch& launch) {
  constexpr double same_speed_m_s = 0.001;
  const double apart_m = (launcher.place_m - plan.hit_point_m).head<2>().norm();
  if (apart_m > max_hit_offset_m) {
    return fmt::format(
        "it was planned for a launcher at ({:.3f}, {:.3f}) m, but the cell's stands at ({:.3f}, "
        "{:.3f}) m: plan it again, or give --apex",
        plan.hit_point_m.x(), plan.hit_point_m.y(), launcher.place_m.x(), launcher.place_m.y());
  }
  const auto [slowest_m_s, fastest_m_s] = launcher.speeds_m_s;
  if (std::abs(launch.speed_m_s - std::clamp(launch.speed_m_s, slowest_m_s, fastest_m_s)) >
      same_speed_m_s) {
    return fmt::format(
        "its toss leaves at {:.3f} m/s, but the cell's launcher gives {} m/s", launch.speed_m_s,
        launcher.has_one_speed() ? fmt::format("{:.3f}", slowest_m_s)
                                 : fmt::format("{:.3f} to {:.3f}", slowest_m_s, fastest_m_s));
  }
  return std::nullopt;
}

std::optional<std::string> far_from_the_ball(const ArmModel& arm, const Ball& ball,
                                             const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  const JointState at_hit = motion.at(motion.hit_time_s());
  const RacketState racket = racket_state(arm, at_hit.q_rad, at_hit.dq_rad_s);
  const ContactDepths depths = contact_depths(arm.mounted(), ball);
  const Vec3 to_ball_m = plan.hit_point_m - racket.position_m;
  const double depth_m = std::copysign(depths.face_m + depths.ball_m, to_ball_m.dot(racket.normal));
  const double offset_m = (to_ball_m - depth_m * racket.normal).norm();
  // A user's motion may have been judged with the ball off the blade's centre.
  const double judged_m = plan.arm->position_residual_m;
  if (!(offset_m <= max_hit_offset_m + (judged_m > max_hit_offset_m ? judged_m : 0))) {
    return fmt::format("the racket is {:.1f} mm from the ball at the hit, at {:.3f} s",
                       1e3 * offset_m, motion.hit_time_s());
  }
  return std::nullopt;
}

Outcome played(Referee& referee, const PlanSetup& setup, const Plan& plan, const Motion& motion) {
  return referee.outcome(referee.judge(
      asked_of(plan), motion, launch_of(setup, plan, motion.hit_time_s()), Scrutiny::of_ball()));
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
  return preflight(Playlist{setup}, {.plan = plan});
}

std::optional<std::string> preflight(const Playlist& playlist, const ChosenServe& serve) {
  const PlanSetup& setup = playlist.setup;
  const Plan& plan = serve.plan;
  if (auto refusal = not_a_full_motion(setup, plan)) {
    return refusal;
  }
  if (auto refusal = misshapen(setup.robot.robot.size(), plan)) {
    return refusal;
  }
  Referee referee(playlist.cell_of(serve));
  const Launch launch = launch_of(setup, plan);
  const std::optional<Launcher>& launcher = referee.cell().launcher;
  if (auto refusal = launcher ? not_its_launcher(*launcher, plan, launch) : std::nullopt) {
    return refusal;
  }
  if (auto refusal = unsafe(referee, serve.motion(), launch, /*may_lose_margin=*/true)) {
    return refusal;
  }
  if (auto refusal = far_from_the_ball(referee.arm(), setup.world.ball, plan)) {
    return refusal;
  }
  return not_the_planned_serve(plan, played(referee, setup, plan, serve.motion()),
                               max_landing_offset_m);
}

std::optional<std::string> preflight(const Playlist& playlist, const ChosenServe& serve,
                                     const Motion& commands, double smoothing_s) {
  const Plan& plan = serve.plan;
  Referee referee(playlist.cell_of(serve));
  // Only of a serve that is played with a warning of that.
  const bool may_lose_margin = !referee.check(serve.motion()).empty();
  if (auto refusal = unsafe(referee, commands, std::nullopt, may_lose_margin)) {
    return refusal;
  }
  const auto smoothed = [&](const Motion& motion) {
    return played(referee, playlist.setup, plan, DriveResponse(motion, smoothing_s).motion());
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
    if (const auto refusal = preflight(playlist, serve)) {
      return fmt::format("case {} is refused: {}", serve.case_index, *refusal);
    }
  }
  return std::nullopt;
}

std::vector<std::string> cautions(const Playlist& playlist) {
  std::vector<std::string> lines;
  std::set<std::size_t> seen;
  for (const ChosenServe& serve : playlist.serves) {
    if (!seen.insert(serve.case_index).second) {
      continue;
    }
    Referee referee(playlist.cell_of(serve));
    const Launch launch = launch_of(playlist.setup, serve.plan);
    BrokenLimits broken = referee.check(serve.motion(), launch);
    if (const auto lost = referee.forgive_real_shapes(serve.motion(), launch, broken)) {
      lines.push_back(
          fmt::format("case {} keeps only {:.1f} mm of its margin of {:.3g} mm: {}; "
                      "plan it again for the whole margin",
                      serve.case_index, 1e3 * (lost->value + lost->bound), 1e3 * lost->bound,
                      referee.describe(*lost)));
    }
    if (serve.plan.motion_remade) {
      lines.push_back(fmt::format("case {}: {}", serve.case_index, remade_motion_words));
    }
  }
  return lines;
}

std::optional<std::string> understated_torques(const Robot& robot) {
  std::vector<std::string> names;
  for (const Joint& joint : robot.joints) {
    if (joint.viscous_friction_nm_s == 0 && joint.coulomb_friction_nm == 0) {
      names.push_back(joint.name);
    }
  }
  if (names.empty()) {
    return std::nullopt;
  }
  return fmt::format(
      "the model has no friction{}, so it understates the torques, which on a real arm can be "
      "three "
      "times as large; give robot.coulomb_friction_nm and robot.viscous_friction_nm_s, and raise "
      "the "
      "speed in steps",
      names.size() == robot.joints.size() ? "" : " for " + joined(names));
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
