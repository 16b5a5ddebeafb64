#include "hw/tracking/aiming.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "calibration/landings.hpp"
#include "hw/preflight.hpp"
#include "hw/shaping.hpp"
#include "judge/plan_referee.hpp"
#include "sim/contact.hpp"
#include "solvers/corrector.hpp"

namespace ttserve {
namespace {

/// The arm stands a little otherwise in the model than in the stated cell, and must be clear in
/// both. So a refused motion is looked for again with wider margins.
constexpr std::array<double, 3> extra_margins_m{0.001, 0.005, 0.012};
constexpr int aiming_iterations = 30;

/// The stored plan with the model's toss. The ball is met at the stored height, unless it would
/// then fall less than half as far.
Plan with_expected_toss(const Playlist& playlist, const ChosenServe& stored,
                        const PlanSetup& model) {
  Plan plan = stored.plan;
  const SeenLaunch change = launch_in(model, playlist.setup);
  const Launcher launcher{{0, 0, model.toss.launch_height_m}, {0, unbounded}};
  const double speed_m_s = change.speed_ratio * launch_of(playlist.setup, plan).speed_m_s;
  const double fall_m =
      playlist.surroundings_of(stored).toss->apex_height_m() - plan.hit_point_m.z();
  plan.apex_m = toss_of(model.world.ball, launcher, speed_m_s).apex_height_m();
  plan.hit_point_m.head<2>() += change.aside_m;
  plan.hit_point_m.z() = std::min(plan.hit_point_m.z(), plan.apex_m - std::max(fall_m, 0.0) / 2);
  return plan;
}

/// A results file need not hold the spin and the times of the flight, which a correction needs.
void complete_flight(const Playlist& playlist, const ChosenServe& stored, Plan& plan) {
  const Ruling ruling = Referee(playlist.cell_of(stored))
                            .judge(asked_of(plan), stored.motion(),
                                   launch_of(playlist.setup, stored.plan), Scrutiny::of_blade());
  const Rollout& rollout = ruling.rollout;
  plan.arm->outcome.spin_rps = ruling.spin_rps;
  plan.serve.plan.event_times_s = {rollout.first_bounce.value_or(Contact{}).time_s,
                                   rollout.net_crossing.value_or(PathPoint{}).time_s,
                                   rollout.landing.value_or(Contact{}).time_s};
}

PlanSetup shaped_like(PlanSetup setup, const Motion& motion) {
  setup.arm->nodes = motion.hit_node;
  setup.arm->return_nodes = motion.intervals() - motion.hit_node;
  return setup;
}

/// Makes `serve` the answer, or says why there is none.
std::optional<std::string> aim_with_margin(const Playlist& playlist, const PlanSetup& model,
                                           double extra_margin_m, ChosenServe& serve) {
  Plan& plan = serve.plan;
  Motion& motion = plan.arm->plan.motion;
  PlanSetup careful = shaped_like(model, motion);
  careful.clearances.margin_m += extra_margin_m;
  const double hit_s = motion.hit_time_s();
  const BallState ball = ball_at_hit(model, plan);
  Corrector corrector(std::move(careful));
  const Correction& correction =
      corrector.correct(plan, motion, 0, {ball.position_m, ball.velocity_m_s, -hit_s},
                        {.max_iterations = aiming_iterations, .outermost_share = 0});
  if (!correction.applied) {
    return std::string(correction.reason);
  }
  motion = correction.motion;
  plan.hit_point_m = flown(model.world.ball, ball, motion.hit_time_s() - hit_s).position_m;
  plan.apex_m = std::max(plan.apex_m, plan.hit_point_m.z());
  plan.arm->outcome.landing_m = correction.landing_m;
  Playlist alone{model, {serve}, playlist.options};
  if (auto refusal = preflight(alone, serve)) {
    return refusal;
  }
  if (const std::vector<std::string> refusals = shape_for_drives(alone); !refusals.empty()) {
    return refusals.front();
  }
  serve = alone.serves.front();
  return std::nullopt;
}

}  // namespace

PlanSetup AimedServe::setup() const { return shaped_like(*model, commands()); }

AimedServe aimed_as_stored(const Playlist& playlist, const ChosenServe& stored,
                           std::shared_ptr<const PlanSetup> model) {
  Plan plan = with_expected_toss(playlist, stored, *model);
  complete_flight(playlist, stored, plan);
  plan.arm->plan.motion = stored.commands();
  const Launch launch = launch_of(*model, plan);
  return {std::move(model), std::move(plan), launch};
}

AimedServe aimed_anew(const Playlist& playlist, const ChosenServe& stored,
                      std::shared_ptr<const PlanSetup> model, CommandGate& gate) {
  AimedServe aimed = aimed_as_stored(playlist, stored, std::move(model));
  for (const double extra_margin_m : extra_margins_m) {
    ChosenServe serve{stored.case_index, aimed.plan};
    serve.plan.arm->plan.motion = stored.motion();
    if (auto refusal = aim_with_margin(playlist, *aimed.model, extra_margin_m, serve)) {
      aimed.refusal = aimed.refusal.empty() ? *refusal : aimed.refusal;
      break;
    }
    const CommandGate::Passage passage =
        gate.check(stored, serve.commands(), stored.commands(), -unbounded);
    aimed.refusal = passage.refusal;
    if (passage.refusal.empty()) {
      aimed.plan.hit_point_m = serve.plan.hit_point_m;
      aimed.plan.apex_m = serve.plan.apex_m;
      aimed.plan.arm->plan.motion = serve.commands();
      aimed.launch = launch_of(*aimed.model, aimed.plan);
      aimed.anew = true;
      aimed.deviation_m = passage.deviation_m;
    }
    if (!std::isnan(passage.deviation_m)) {
      break;
    }
  }
  return aimed;
}

}  // namespace ttserve
