#include "solvers/corrector.hpp"

#include "sim/input_error.hpp"
#include "tests/solvers/combined/match_cell.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

/// A toss that is 1 cm aside and 5 ms late.
class StrayToss : public testing::TestWithParam<const char*> {
 protected:
  [[nodiscard]] BallState real(double time_s) const {
    BallState ball = toss.at(time_s - planned.hit_time_s() - 0.005);
    ball.position_m += Vec3(0.006, -0.008, 0);
    return ball;
  }

  [[nodiscard]] MeasuredBall seen(double time_s) const {
    return {real(time_s).position_m, real(time_s).velocity_m_s};
  }

  [[nodiscard]] Vec2 landing_m(const Motion& motion) const {
    return spot_of(play_by_steps(setup, motion, [this](double time_s) {
                     return real(time_s);
                   }).rollout.landing);
  }

  void expect_to_go_on_from(const Motion& running, double at_s, const Motion& corrected) const {
    for (const double time_s : {0.0, at_s / 2, at_s - 0.004, at_s}) {
      EXPECT_LT((corrected.at(time_s).q_rad - running.at(time_s).q_rad).norm(), 1e-12);
      EXPECT_LT((corrected.at(time_s).dq_rad_s - running.at(time_s).dq_rad_s).norm(), 1e-12);
    }
    Surroundings cell = surroundings(as_planned(setup, plan), plan.hit_point_m);
    cell.toss.reset();
    EXPECT_EQ(unfit_to_run(ArmModel(setup.robot), cell, corrected), std::nullopt);
    EXPECT_LT((corrected.at(99).q_rad - setup.robot.home_rad).norm(), 1e-8);
  }

  PlanSetup setup = match_with({GetParam(), "serve.max_racket_speed_m_s=5"});
  Plan plan = Planner(setup).plan(cross_topspin);
  const Motion& planned = plan.arm->plan.motion;
  TossFlight toss{setup.world.ball, {0.02, plan.apex_m - plan.hit_point_m.z()}, plan.hit_point_m};
  double now_s = planned.hit_time_s() - 0.15;
  Corrector corrector{setup};
};

INSTANTIATE_TEST_SUITE_P(Corrector, StrayToss,
                         testing::Values("serve.planner=joint", "serve.planner=two-stage"));

TEST_P(StrayToss, LandsAsPlannedWithoutAllocating) {
  const std::size_t before = allocations();
  const Correction& correction = corrector.correct(plan, now_s, seen(now_s));
  EXPECT_EQ(allocations(), before);
  ASSERT_TRUE(correction.applied) << correction.reason;
  expect_to_go_on_from(planned, now_s, correction.motion);
  EXPECT_GT((landing_m(planned) - plan.arm->outcome.landing_m).norm(), 0.015);
  EXPECT_LT((landing_m(correction.motion) - plan.arm->outcome.landing_m).norm(), 0.003);
  EXPECT_LT((landing_m(correction.motion) - correction.landing_m).norm(), 1e-3);
}

TEST_P(StrayToss, ALaterLookCorrectsAnEarlierCorrection) {
  MeasuredBall rough = seen(now_s);
  rough.position_m.y() += 0.005;
  const Correction& first = corrector.correct(plan, now_s, rough);
  const Motion running = first.motion;
  const double later_s = now_s + 0.05;
  MeasuredBall old = seen(later_s - 0.01);
  old.age_s = 0.01;
  const Correction& second = corrector.correct(plan, first.motion, later_s, old);
  ASSERT_TRUE(second.applied) << second.reason;
  expect_to_go_on_from(running, later_s, second.motion);
  EXPECT_LT((landing_m(second.motion) - plan.arm->outcome.landing_m).norm(), 0.003);
}

TEST_P(StrayToss, WithNothingBetterTheRunningPlanStands) {
  const auto expect_stands = [&](const Correction& correction, const char* why) {
    EXPECT_FALSE(correction.applied);
    EXPECT_THAT(std::string(correction.reason), testing::HasSubstr(why));
    EXPECT_EQ(correction.motion.q_rad, planned.q_rad);
    EXPECT_EQ(correction.motion.time_s, planned.time_s);
  };
  expect_stands(corrector.correct(plan, now_s, seen(now_s), 0), "in time");
  expect_stands(corrector.correct(plan, now_s + 0.148, seen(now_s + 0.148)), "too late");
  expect_stands(corrector.correct(plan, now_s, {}), "not a plausible number");
  expect_stands(corrector.correct(plan, now_s, {{3, 4, 1}, {0, 5, 0}}), "near the blade");
  EXPECT_THROW(corrector.correct(Plan{}, now_s, seen(now_s)), InputError);
}

TEST(CorrectionTrial, WithoutScatterBothLandOnThePlan) {
  const Plan plan = Planner(match_with({"replan.lead_s=0.15",
                                        R"(replan.scatter={"speed_m_s": 0, "direction_deg": 0,
      "timing_s": 0, "measured_position_m": 0, "measured_velocity_m_s": 0})"}))
                        .plan(long_sidespin);
  ASSERT_TRUE(plan.correction);
  EXPECT_LT((plan.correction->uncorrected.landing_m - long_sidespin.landing_m).norm(), 1e-3);
  EXPECT_LT((plan.correction->corrected.landing_m - long_sidespin.landing_m).norm(), 1e-3);
}

}  // namespace
}  // namespace ttserve
