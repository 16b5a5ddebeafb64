#include "judge/answer_referee.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "judge/meeting.hpp"
#include "judge/plan_referee.hpp"
#include "judge/sampled_motion.hpp"
#include "sim/robot/dynamics.hpp"
#include "sim/robot/joint_units.hpp"

namespace ttserve {
namespace {

/// Room for the rounding of a table. A figure within it is moved onto its bound.
constexpr double rounded_m = 5e-4;
constexpr double rounded_m_s = 1e-3;

bool is_near(const Bounds& bounds, double value, double room) {
  return Bounds{bounds.lowest - room, bounds.highest + room}.contains(value);
}

double kept_within(const Bounds& bounds, double value) {
  return std::clamp(value, bounds.lowest, bounds.highest);
}

double given_or_fixed(const Bounds& bounds, double value) {
  return std::isnan(value) && bounds.lowest == bounds.highest ? bounds.lowest : value;
}

std::string bounds_text(const Bounds& bounds) {
  return bounds.lowest == bounds.highest
             ? fmt::format("{:.3f}", bounds.lowest)
             : fmt::format("{:.3f} to {:.3f}", bounds.lowest, bounds.highest);
}

std::string height_fault(const Bounds& allowed_m, double height_m, double room_m) {
  return is_near(allowed_m, height_m, room_m)
             ? ""
             : fmt::format("the hit is {:.3f} m above the table, but the scenario allows {} m",
                           height_m, bounds_text(allowed_m));
}

std::string both_reasons(const std::string& first, const std::string& second) {
  return first.empty() || second.empty() ? first + second : first + "; " + second;
}

/// One fault of a motion breaks many limits. This is the one that tells most about it.
const BrokenLimit* gravest_of_arm(const BrokenLimits& broken) {
  using enum LimitKind;
  for (const LimitKind kind :
       {joint_count, hit_node, clock, number, position_step, speed_step, final_rest, clearance,
        range, speed, acceleration, deceleration, torque, jerk}) {
    const BrokenLimit* gravest = nullptr;
    const auto size = [kind](const BrokenLimit& one) {
      return kind == clearance || kind == range ? one.excess : one.excess / one.bound;
    };
    for (const BrokenLimit& one : broken) {
      gravest =
          one.kind == kind && (gravest == nullptr || size(one) > size(*gravest)) ? &one : gravest;
    }
    if (gravest != nullptr) {
      return gravest;
    }
  }
  return nullptr;
}

std::string on_users_clock(const Referee& referee, const BrokenLimit& broken, double start_s) {
  std::string words = referee.describe(broken);
  const std::string when = fmt::format("at {:.3f} s", broken.time_s);
  if (const std::size_t place = words.find(when); place != std::string::npos) {
    words.replace(place, when.size(), fmt::format("at {:.3f} s", broken.time_s + start_s));
  }
  return words;
}

struct HeaviestPose {
  double share = 0;  ///< Of the torque that may be used.
  int joint = 0;
  double time_s = 0;
};

HeaviestPose heaviest_pose(const ArmModel& arm, double torque_fraction, const Motion& motion,
                           double step_s) {
  const JointVector none = JointVector::Zero(arm.size());
  const JointVector usable_nm = torque_fraction * arm.each(&Joint::max_torque_nm);
  std::vector<JointState> poses(static_cast<std::size_t>(motion.duration_s() / step_s) + 1);
  for (int step = 0; step < std::ssize(poses); ++step) {
    poses[step] = {motion.at(step * step_s).q_rad, none, none};
  }
  std::vector<JointVector> torques_nm(poses.size());
  inverse_dynamics(arm, poses, torques_nm);
  HeaviestPose heaviest;
  for (int step = 0; step < std::ssize(poses); ++step) {
    int joint = 0;
    if (const double share = torques_nm[step].cwiseAbs().cwiseQuotient(usable_nm).maxCoeff(&joint);
        share > heaviest.share) {
      heaviest = {share, joint, step * step_s};
    }
  }
  return heaviest;
}

/// A replay in slow motion, or one that brakes, needs every pose to be one that the arm can hold.
std::string pose_too_heavy(const ArmModel& arm, double torque_fraction, const Motion& motion,
                           double start_s) {
  // Gravity's torque changes slowly, so an arm that is far from its limit needs no close look.
  constexpr double far_share = 0.7;
  if (heaviest_pose(arm, torque_fraction, motion, 6 * controller_cycle_s).share < far_share) {
    return "";
  }
  const auto [share, joint, time_s] =
      heaviest_pose(arm, torque_fraction, motion, controller_cycle_s);
  return share <= 1
             ? ""
             : fmt::format("joint {} at {:.3f} s: standing still takes {:.1f} % of its usable {}",
                           arm.joint(joint).name, time_s + start_s, 100 * share,
                           units_of(arm.joint(joint)).effort_name);
}

}  // namespace

TossRoom toss_room_of(const PlanSetup& setup) {
  const bool free = setup.serve.planner == PlannerKind::joint;
  const Vec3& hit_m = setup.serve.hit_point_m;
  TossRoom room{free && setup.serve.hit_height_m ? *setup.serve.hit_height_m
                                                 : Bounds{hit_m.z(), hit_m.z()}};
  if (free && setup.toss.apex_m) {
    room.apex_m = *setup.toss.apex_m;
  } else {
    const double apex_m = TossFlight(setup.world.ball, setup.toss, hit_m).apex_height_m();
    room.apex_m = {apex_m, apex_m};
  }
  return room;
}

AnswerReferee::AnswerReferee(const PlanSetup& setup) : setup_(setup), referee_(cell_of(setup)) {
  if (!setup.serve.return_stroke) {
    room_ = toss_room_of(setup);
  }
}

Plan AnswerReferee::judge(const Request& request, Answer answer, std::uint64_t case_index) {
  Plan plan = Plan::to(request);
  if (setup_.arm) {
    plan.arm.emplace();
  }
  std::string flaw;
  if (auto* none = std::get_if<NoAnswer>(&answer.given)) {
    flaw = std::move(none->reason);
  } else if (auto* samples = std::get_if<SampledMotion>(&answer.given)) {
    flaw = setup_.arm ? play_samples(std::move(*samples), plan)
                      : "the answer is a motion, but the method's first was a stroke";
  } else {
    flaw = setup_.arm ? "the answer is a stroke, but the method's first was a motion"
                      : play_stroke(std::get<StrokeAnswer>(answer.given), plan);
  }
  if (!flaw.empty()) {
    reject(plan.serve.outcome, std::move(flaw));
  }
  if (plan.arm) {
    plan.arm->outcome = plan.serve.outcome;
    plan.arm->solve_time_s = answer.solve_time_s;
    plan.arm->plan.iterations = answer.iterations;
    plan.serve.solve_time_s = 0 * answer.solve_time_s;
  } else {
    plan.serve.solve_time_s = answer.solve_time_s;
    plan.serve.plan.iterations = answer.iterations;
  }
  assess(plan, case_index);
  return plan;
}

Plan AnswerReferee::judge_again(const Plan& stored) {
  Plan plan = stored;
  plan.serve.outcome = {};
  std::string flaw;
  if (!stored.serve.plan.converged) {
    flaw = stored.serve.outcome.reason.empty() ? NoAnswer().reason : stored.serve.outcome.reason;
  } else if (!stored.arm) {
    flaw = play_stroke({stored.serve.plan.stroke, stored.hit_point_m, stored.apex_m}, plan);
  } else if (const Motion& motion = stored.arm->plan.motion;
             !motion.has_shape(referee_.arm().size()) || !stored.hit_point_m.allFinite() ||
             (room_ &&
              !(stored.apex_m >= std::max(stored.hit_point_m.z(), setup_.toss.launch_height_m)))) {
    // No toss is stored for a ball that was missed.
    flaw = stored.arm->outcome.reason.empty() ? "it has no motion or no toss"
                                              : stored.arm->outcome.reason;
  } else {
    const SampledMotion nodes{motion.time_s, motion.q_rad, motion.dq_rad_s,
                              launch_of(setup_, stored)};
    flaw = flaw_of_samples(referee_.arm(), nodes);
    if (flaw.empty() && (motion.time_s[0] != 0 || !motion.ddq_rad_s2.allFinite())) {
      flaw = referee_.describe(*referee_.check(motion).begin());
    }
    if (flaw.empty()) {
      play_motion(motion, nodes.launch, {.ends = not_from_home_to_home(referee_.arm(), nodes)},
                  plan);
    }
  }
  if (!flaw.empty()) {
    reject(plan.serve.outcome, std::move(flaw));
  }
  if (plan.arm) {
    plan.arm->outcome = plan.serve.outcome;
  }
  return plan;
}

std::string AnswerReferee::toss_fault(const Plan& plan) const {
  const Vec3& hit_m = plan.hit_point_m;
  const Vec3& place_m = setup_.serve.hit_point_m;
  if (!hit_m.allFinite() || (room_ && !std::isfinite(plan.apex_m))) {
    return fmt::format("the stroke's {} is missing or not a number (NaN)",
                       hit_m.allFinite() ? "apex" : "hit point");
  }
  if ((hit_m - place_m).head<2>().norm() > 2 * rounded_m) {
    return fmt::format(
        "the hit is over ({:.3f}, {:.3f}) m, but the ball is over ({:.3f}, {:.3f}) m", hit_m.x(),
        hit_m.y(), place_m.x(), place_m.y());
  }
  if (!room_) {
    return height_fault({place_m.z(), place_m.z()}, hit_m.z(), rounded_m);
  }
  if (!is_near(room_->apex_m, plan.apex_m, rounded_m)) {
    return fmt::format("the toss peaks at {:.3f} m, but the launcher gives {} m", plan.apex_m,
                       bounds_text(room_->apex_m));
  }
  if (hit_m.z() > plan.apex_m + rounded_m) {
    return fmt::format("the toss peaks at {:.3f} m, below the hit at {:.3f} m", plan.apex_m,
                       hit_m.z());
  }
  return height_fault(room_->hit_height_m, hit_m.z(), rounded_m);
}

std::string AnswerReferee::play_stroke(const StrokeAnswer& answer, Plan& plan) {
  Stroke& stroke = plan.serve.plan.stroke = answer.stroke;
  if (!stroke.normal.allFinite() || !stroke.velocity_m_s.allFinite()) {
    return fmt::format("the racket's {} is not a number (NaN)",
                       stroke.normal.allFinite() ? "velocity" : "normal");
  }
  const double length = stroke.normal.stableNorm();
  if (length < 1e-9) {
    return "the racket's normal has no direction";
  }
  // A longer normal would make a livelier rubber.
  stroke.normal /= std::abs(length - 1) > 1e-14 ? length : 1;

  const Vec3& place_m = setup_.serve.hit_point_m;
  const Bounds heights_m = room_ ? room_->hit_height_m : Bounds{place_m.z(), place_m.z()};
  Plan meant{.hit_point_m = answer.hit_point_m.array().isNaN().select(place_m, answer.hit_point_m),
             .apex_m = room_ ? given_or_fixed(room_->apex_m, answer.apex_m) : absent};
  meant.hit_point_m.z() = given_or_fixed(heights_m, answer.hit_point_m.z());
  if (std::string fault = toss_fault(meant); !fault.empty()) {
    return fault;
  }
  plan.hit_point_m = {place_m.x(), place_m.y(), kept_within(heights_m, meant.hit_point_m.z())};
  if (room_) {
    plan.apex_m = std::max({kept_within(room_->apex_m, meant.apex_m), plan.hit_point_m.z(),
                            setup_.toss.launch_height_m});
  }
  plan.serve.plan.converged = true;
  plan.serve.outcome =
      referee_.outcome(referee_.judge(asked_of(plan), stroke, ball_at_hit(setup_, plan)));
  return "";
}

std::string AnswerReferee::play_samples(SampledMotion samples, Plan& plan) {
  const ArmModel& arm = referee_.arm();
  samples = without_repeats(std::move(samples));
  if (std::string flaw = flaw_of_samples(arm, samples); !flaw.empty()) {
    return flaw;
  }
  Launch launch = samples.launch;
  if (const std::optional<Launcher>& launcher = referee_.cell().launcher) {
    const Bounds& speeds_m_s = launcher->speeds_m_s;
    launch.speed_m_s = given_or_fixed(speeds_m_s, launch.speed_m_s);
    if (!std::isfinite(launch.time_s + launch.speed_m_s)) {
      return fmt::format("the launch's {} is missing or not a number (NaN)",
                         std::isfinite(launch.time_s) ? "speed" : "time");
    }
    if (!is_near(speeds_m_s, launch.speed_m_s, rounded_m_s)) {
      return fmt::format("the launcher is asked for {:.3f} m/s, but gives {}", launch.speed_m_s,
                         bounds_text(speeds_m_s));
    }
    if (const double apart_s = launch.time_s - samples.time_s[0]; std::abs(apart_s) > 100) {
      return fmt::format(
          "the launch is {:.4g} s from the motion's start: both must be on one clock", apart_s);
    }
    launch.speed_m_s = kept_within(speeds_m_s, launch.speed_m_s);
  }
  auto [motion, start_s] = as_commanded(arm, samples);
  Findings findings{.start_s = start_s, .ends = not_from_home_to_home(arm, samples)};
  if (std::optional<SampleGap> gap = widest_sample_gap(arm, samples)) {
    (gap->is_step ? findings.step : findings.gap) = std::move(gap->words);
  }
  launch.time_s -= start_s;
  play_motion(std::move(motion), launch, findings, plan);
  return "";
}

void AnswerReferee::play_motion(Motion motion, const Launch& launch, const Findings& findings,
                                Plan& plan) {
  const Cell& cell = referee_.cell();
  const ArmModel& arm = referee_.arm();
  std::optional<TimedToss> toss;
  if (cell.launcher) {
    toss = {toss_of(cell.world.ball, *cell.launcher, launch.speed_m_s), launch.time_s};
  }
  const Meeting meeting(cell, arm, motion, toss);
  const std::optional<double> touch_s = meeting.first_touch_s();
  const Meeting::Approach nearest = touch_s ? Meeting::Approach{*touch_s} : meeting.nearest();
  mark_hit(motion, nearest.time_s);
  Ruling ruling = referee_.judge(asked_of(plan), motion, launch);
  if (!touch_s) {
    ruling.touch = {};
    ruling.fault = describe(TouchFault::missed);
  }
  const Touch& touch = ruling.touch;

  Outcome& outcome = plan.serve.outcome = referee_.outcome(ruling);
  outcome.broken_limits.clear();
  for (const BrokenLimit& broken : ruling.broken) {
    outcome.broken_limits.push_back(on_users_clock(referee_, broken, findings.start_s));
  }
  std::string reason = findings.step;
  if (reason.empty()) {
    reason = both_reasons(findings.ends, limit_fault(motion, ruling, findings.start_s));
  }
  if (reason.empty()) {
    reason = findings.gap;
  }
  if (reason.empty() && motion.dq_rad_s.isZero(1e-6)) {
    reason = "the arm stays still, so the racket misses the ball";
  }
  if (reason.empty()) {
    const double at_s = nearest.time_s + findings.start_s;
    if (!touch_s) {
      reason = fmt::format("{}: their centres come no nearer than {:.3f} m, at {:.3f} s",
                           ruling.fault, nearest.distance_m, at_s);
    } else if (touch.fault == TouchFault::rim) {
      reason = fmt::format("{} at {:.3f} s, {:.0f} mm from the blade's centre", ruling.fault, at_s,
                           1e3 * touch.off_centre_m.norm());
    } else if (reason = touch_fault(touch, toss); reason.empty() && !outcome.valid) {
      const bool by_limit = !ruling.broken.empty() && outcome.reason != ruling.fault;
      reason = by_limit ? outcome.broken_limits.front() : outcome.reason;
    }
    reason = reason.empty() ? "" : both_reasons(reason, meeting.toss_error());
  }
  if (!reason.empty()) {
    reject(outcome, std::move(reason));
  }

  // A plan tells its toss by where it meets the ball on the way down.
  if (touch.fault != TouchFault::missed) {
    const BallState ball = toss ? toss->at(motion.hit_time_s()) : touch.ball;
    plan.serve.plan.stroke = touch.stroke;
    if (!toss || outcome.valid || ball.velocity_m_s.z() < 0) {
      plan.hit_point_m = ball.position_m;
      plan.apex_m = toss ? std::max(toss->flight.apex_height_m(), ball.position_m.z()) : absent;
    }
  }
  ArmResult& result = *plan.arm;
  result.position_residual_m = touch.off_centre_m.norm();
  // What only the samples show cannot be found again in the stored motion.
  result.plan.converged = plan.serve.plan.converged =
      findings.step.empty() && findings.ends.empty() &&
      (findings.gap.empty() || outcome.reason != findings.gap);
  result.plan.motion = std::move(motion);
  measure_at_nodes(arm, result);
}

std::string AnswerReferee::limit_fault(const Motion& motion, const Ruling& ruling, double start_s) {
  const BrokenLimit* gravest = gravest_of_arm(ruling.broken);
  // To be too close to the ball says little where the ball is missed, or the arm is at fault too.
  BrokenLimits without_ball;
  if (gravest != nullptr && gravest->kind == LimitKind::clearance) {
    without_ball = referee_.check(motion);
    gravest = gravest_of_arm(without_ball);
  }
  return gravest != nullptr
             ? on_users_clock(referee_, *gravest, start_s)
             : pose_too_heavy(referee_.arm(), referee_.cell().margins.torque_fraction, motion,
                              start_s);
}

std::string AnswerReferee::touch_fault(const Touch& touch,
                                       const std::optional<TimedToss>& toss) const {
  // The paper strikes the ball at its apex, which is a millisecond wide here.
  const double at_apex_m_s = 1e-3 * setup_.world.ball.gravity_m_s2;
  if (!toss || std::isnan(touch.time_s)) {
    return "";
  }
  if (touch.time_s < toss->launch_s) {
    return "the racket strikes the ball before it is launched";
  }
  if (touch.ball.velocity_m_s.z() > at_apex_m_s) {
    return fmt::format("the ball is struck on its way up, at {:.2f} m/s",
                       touch.ball.velocity_m_s.z());
  }
  const Bounds& heights_m = room_->hit_height_m;
  return heights_m.lowest == heights_m.highest
             ? ""
             : height_fault(heights_m, touch.ball.position_m.z(), max_hit_offset_m);
}

void AnswerReferee::assess(Plan& plan, std::uint64_t case_index) const {
  if (!setup_.robustness) {
    return;
  }
  plan.robustness.emplace();
  if (plan.arm ? plan.valid() : plan.serve.plan.converged) {
    const NominalServe serve = referee_.nominal(asked_of(plan), ball_at_hit(setup_, plan),
                                                plan.arm ? &plan.arm->plan.motion : nullptr);
    plan.robustness =
        assess_robustness(serve, plan.serve.plan.stroke, *setup_.robustness, case_index);
  }
}

}  // namespace ttserve
