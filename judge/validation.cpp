#include "judge/validation.hpp"

#include "judge/broken_constraint.hpp"
#include "judge/judge_contact.hpp"
#include "sim/ball/impact.hpp"
#include "sim/ball/rules.hpp"

namespace ttserve {
namespace {

void score(const ServeOptions& options, const Stroke& stroke, const Target& target,
           Outcome& outcome) {
  outcome.landing_error_m = (outcome.landing_m - target.landing_m).norm();
  outcome.spin_error_rps = (outcome.spin_rps - target.spin_rps).norm();
  outcome.met = outcome.valid && outcome.landing_error_m <= options.tolerance.landing_m &&
                outcome.spin_error_rps <= options.tolerance.spin_rps_for(target.spin_rps);
  const ServeWeights& weights = options.weights;
  // A return's flight time is given, so it is no part of its cost.
  outcome.cost = weights.racket_speed * stroke.velocity_m_s.squaredNorm() +
                 weights.spin * outcome.spin_error_rps * outcome.spin_error_rps +
                 weights.landing * outcome.landing_error_m * outcome.landing_error_m +
                 (options.return_stroke ? 0 : weights.time * outcome.flight_time_s);
}

/// With `is_plan`, the stroke must also keep the constraints that it was planned under.
Outcome play_stroke(const PlanSetup& setup, const BallState& ball, const Vec3& tossed_to_m,
                    const Stroke& stroke, const Target& target, bool is_plan) {
  Outcome outcome;
  outcome.impact_speed_m_s = stroke.normal.dot(stroke.velocity_m_s - ball.velocity_m_s);
  if (!(outcome.impact_speed_m_s > 0)) {
    reject(outcome, "the racket does not move into the ball");
    return outcome;
  }
  outcome.extrapolated = !setup.world.racket.measured_speeds_m_s.contains(outcome.impact_speed_m_s);
  const bool is_return = setup.serve.return_stroke.has_value();
  const BallState struck = strike(setup.world, ball, stroke);
  const Rollout rollout = (is_return ? roll_return : roll_serve)(setup.world, struck);
  outcome.valid = rollout.valid();
  outcome.reason = outcome.valid ? "" : describe(rollout.fault);
  outcome.broken_rule =
      is_return ? outcome.reason
                : broken_rule(setup.world, TossFlight(setup.world.ball, setup.toss, tossed_to_m),
                              rollout, setup.serve.rules.value_or(Game::singles));
  outcome.legal = outcome.valid && outcome.broken_rule.empty();
  outcome.net_clearance_m = rollout.net_clearance_m;
  if (is_return || setup.serve.spin_at == SpinAt::racket) {
    outcome.spin_rps = struck.spin_rad_s / rad_per_turn;
  } else if (rollout.first_bounce) {
    outcome.spin_rps = rollout.first_bounce->after.spin_rad_s / rad_per_turn;
  }
  if (rollout.first_bounce) {
    outcome.first_bounce_m = rollout.first_bounce->before.position_m.head<2>();
  }
  if (rollout.landing) {
    outcome.landing_m = rollout.landing->before.position_m.head<2>();
    outcome.flight_time_s = rollout.landing->time_s;
  }
  score(setup.serve, stroke, target, outcome);
  if (is_plan && outcome.valid) {
    std::string broken = serve::broken_constraint(setup.world, setup.serve, ball, stroke, rollout);
    if (!broken.empty()) {
      reject(outcome, std::move(broken));
    }
  }
  return outcome;
}

}  // namespace

void reject(Outcome& outcome, std::string reason) {
  outcome.valid = false;
  outcome.legal = false;
  outcome.met = false;
  outcome.broken_rule = reason;
  outcome.reason = std::move(reason);
}

Outcome judge_contact(const PlanSetup& setup, const BallState& ball, const Vec3& tossed_to_m,
                      const Stroke& stroke, const Target& target) {
  return play_stroke(setup, ball, tossed_to_m, stroke, target, /*is_plan=*/false);
}

Outcome judge_stroke(const PlanSetup& setup, const Vec3& hit_point_m, const Stroke& stroke,
                     const Target& target) {
  return play_stroke(setup, ball_at_hit(setup, hit_point_m), hit_point_m, stroke, target,
                     /*is_plan=*/true);
}

ServeResult judge_serve(const PlanSetup& setup, const Vec3& hit_point_m, const Target& target,
                        const ServePlan& plan) {
  ServeResult result{plan, judge_stroke(setup, hit_point_m, plan.stroke, target)};
  result.simulation_error_m = (plan.landing_m - result.outcome.landing_m).norm();
  if (!plan.converged) {
    reject(result.outcome, std::string(plan.reason));
  }
  return result;
}

}  // namespace ttserve
