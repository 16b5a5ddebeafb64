#include "judge/validation.hpp"

#include "judge/plan_referee.hpp"
#include "sim/ball/rules.hpp"

namespace ttserve {

Outcome judge_stroke(const PlanSetup& setup, const Vec3& hit_point_m, const Stroke& stroke,
                     const Target& target) {
  return judge_serve(setup, hit_point_m, target, {.stroke = stroke, .converged = true}).outcome;
}

ServeResult judge_serve(const PlanSetup& setup, const Vec3& hit_point_m, const Target& target,
                        const ServePlan& plan) {
  PlanSetup ball_alone = setup;
  ball_alone.arm.reset();
  return PlanReferee(ball_alone).judge_serve({target, hit_point_m}, plan);
}

ArmResult judge_motion(const PlanSetup& setup, const ArmModel& arm, const Hit& hit,
                       const Target& target, ArmPlan plan) {
  PlanSetup with_arm = setup;
  with_arm.robot = arm.mounted();
  return PlanReferee(with_arm).judge_motion({target, hit.position_m}, hit.stroke, std::move(plan));
}

Outcome judge_touch(const PlanSetup& setup, const Touch& touch, const Vec3& tossed_to_m,
                    const Target& target) {
  Referee referee(cell_of(setup));
  Ruling ruling = referee.judge(target, touch, Scrutiny::of_ball());
  if (!setup.serve.return_stroke) {
    ruling.broken_rule =
        broken_rule(setup.world, TossFlight(setup.world.ball, setup.toss, tossed_to_m),
                    ruling.rollout, setup.serve.rules.value_or(Game::singles));
  }
  return referee.outcome(ruling);
}

Stroke reached_stroke(const ArmOptions& options, const RacketState& racket, const Stroke& meant) {
  const bool back_face = options.two_sided && racket.normal.dot(meant.normal) < 0;
  return {back_face ? Vec3(-racket.normal) : racket.normal, racket.velocity_m_s};
}

}  // namespace ttserve
