#include "solvers/corrector.hpp"

#include "calibration/quantile.hpp"
#include "judge/plan_referee.hpp"
#include "sim/drive_response.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "solvers/correction/deviation.hpp"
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
  expect_stands(corrector.correct(plan, planned, now_s, seen(now_s), {.deadline_s = 0}),
                "deadline");
  expect_stands(corrector.correct(plan, planned, now_s, seen(now_s), {.max_deviation_m = 1e-4}),
                "stray");
  EXPECT_THROW(corrector.correct(plan, planned, now_s, seen(now_s), {.smoothing_s = absent}),
               InputError);
  expect_stands(corrector.correct(plan, now_s + 0.148, seen(now_s + 0.148)), "too late");
  expect_stands(corrector.correct(plan, now_s, {}), "not a plausible number");
  expect_stands(corrector.correct(plan, now_s, {{3, 4, 1}, {0, 5, 0}}), "near the blade");
  EXPECT_THROW(corrector.correct(Plan{}, now_s, seen(now_s)), InputError);
}

TEST_P(StrayToss, TheMoreDoubtTheLessIsChanged) {
  const auto left_m = [&](double sigma_m) {
    MeasuredBall ball = seen(now_s);
    ball.covariance.diagonal().head<3>().setConstant(sigma_m * sigma_m);
    return (landing_m(corrector.correct(plan, now_s, ball).motion) - plan.arm->outcome.landing_m)
        .norm();
  };
  const double uncorrected_m = (landing_m(planned) - plan.arm->outcome.landing_m).norm();
  EXPECT_LT(left_m(0.0005), 0.003);
  EXPECT_GT(left_m(0.002), left_m(0.0005));
  EXPECT_LT(left_m(0.002), 0.8 * uncorrected_m);
  EXPECT_EQ(left_m(0.05), uncorrected_m);
}

TEST_P(StrayToss, OneWrongFrameIsMadeUpFor) {
  Random random(1);
  for (int toss_number = 0; toss_number < 6; ++toss_number) {
    MeasuredBall wrong = seen(now_s - 0.05);
    wrong.position_m += 0.05 * random.direction();
    Motion running = corrector.correct(plan, now_s - 0.05, wrong).motion;
    for (int frame = 1; frame < 50; ++frame) {
      const double at_s = now_s - 0.05 + 0.004 * frame;
      running = corrector.correct(plan, running, at_s, seen(at_s)).motion;
    }
    EXPECT_LT((landing_m(running) - plan.arm->outcome.landing_m).norm(), 0.005) << toss_number;
  }
}

TEST_P(StrayToss, ThroughSmoothingDrivesTheRealBladeLandsTheBall) {
  const auto miss_m = [&](double told_s) {
    const std::size_t before = allocations();
    const Correction& correction =
        corrector.correct(plan, planned, now_s, seen(now_s), {.smoothing_s = told_s});
    EXPECT_EQ(allocations(), before);
    return (landing_m(DriveResponse(correction.motion, 0.012).motion()) -
            plan.arm->outcome.landing_m)
        .norm();
  };
  EXPECT_GT(miss_m(0), 0.008);
  EXPECT_LT(miss_m(0.012), 0.004);
}

// The solver stops after a few iterations, wherever it is.
TEST(FarStrayToss, AnAppliedCorrectionKeepsTheGripAndTheRoomOverTheNet) {
  const PlanSetup setup =
      match_with({"serve.net_margin_m=0.04", "racket.grip=0.8", "toss.min_time_s=0.5"});
  Corrector corrector(setup);
  Random random(1);
  int applied = 0;
  for (const Target& target : {short_backspin, long_sidespin}) {
    const Plan plan = Planner(setup).plan(target);
    const double hit_s = plan.arm->plan.motion.hit_time_s();
    for (int toss = 0; toss < 25; ++toss) {
      BallState ball = ball_at_hit(setup, plan);
      ball.position_m += 0.025 * random.normal3();
      ball.velocity_m_s += 0.1 * random.normal3();
      const Correction& correction = corrector.correct(
          plan, hit_s - 0.15, {ball.position_m, ball.velocity_m_s, -0.15}, 1 + toss % 4);
      if (!correction.applied) {
        continue;
      }
      ++applied;
      const Touch touch = PlanReferee(setup)
                              .with(plan)
                              .judge({}, correction.motion, launch_of(setup, plan), {hit_s, ball},
                                     Scrutiny::of_blade())
                              .touch;
      const BallState struck = strike(setup.world, touch.ball, touch.stroke);
      const Vec3 impulse = struck.velocity_m_s - touch.ball.velocity_m_s;
      EXPECT_LT(impulse.cross(touch.stroke.normal).norm(),
                0.801 * impulse.dot(touch.stroke.normal));
      // The margin is from the path's tangent, from which the ball curves by some millimetres.
      EXPECT_GT(roll_serve(setup.world, struck).net_clearance_m, 0.036);
    }
  }
  EXPECT_GT(applied, 20);
}

// The launcher is so wide that the planned motion is as near to it as it may be.
TEST(MovedLauncher, IsGuardedWhereThePlanHasIt) {
  const PlanSetup setup = match_with({"clearances.launcher_radius_m=0.08"});
  Planner planner(setup);
  Corrector corrector(setup);
  const Plan first = planner.plan(cross_topspin);
  for (const Vec3& shift_m : {Vec3(0.12, 0, 0), Vec3(-0.12, 0, 0), Vec3(0, -0.12, 0)}) {
    const Plan plan = planner.replan(first, first.hit_point_m + shift_m);
    ASSERT_TRUE(plan.valid());
    BallState ball = ball_at_hit(setup, plan);
    ball.position_m.z() -= 0.02;
    const Correction& correction = corrector.correct(plan, plan.arm->plan.motion.hit_time_s() - 0.3,
                                                     {ball.position_m, ball.velocity_m_s, -0.3});
    ASSERT_TRUE(correction.applied) << correction.reason;
    Surroundings cell = surroundings(as_planned(setup, plan), plan.hit_point_m);
    cell.toss.reset();
    EXPECT_EQ(unfit_to_run(ArmModel(setup.robot), cell, correction.motion), std::nullopt);
  }
}

TEST(GoalsInFlight, AGoalThatThePlanMetIsKept) {
  const PlanSetup setup = match_with({"toss.min_time_s=0.5"});
  Request request = cross_topspin;
  const double free_s = Planner(setup).plan(request).arm->outcome.flight_time_s;
  request.goals.set("max_time_s", free_s - 0.05);
  const Plan plan = Planner(setup).plan(request);
  ASSERT_TRUE(plan.met());
  Plan goalless = plan;
  goalless.goals = {};
  Corrector corrector(setup);
  const auto too_slow = [&](const Plan& corrected) {
    Random random(1);
    int count = 0;
    for (int toss = 0; toss < 12; ++toss) {
      BallState ball = ball_at_hit(setup, plan);
      ball.position_m += 0.012 * random.normal3();
      const double hit_s = plan.arm->plan.motion.hit_time_s();
      const Correction& correction =
          corrector.correct(corrected, hit_s - 0.3, {ball.position_m, ball.velocity_m_s, -0.3});
      const Rollout rollout = play_by_steps(setup, correction.motion, [&](double time_s) {
                                return flown(setup.world.ball, ball, time_s - hit_s);
                              }).rollout;
      count += rollout.landing && rollout.landing->time_s <= free_s - 0.05 ? 0 : 1;
    }
    return count;
  };
  EXPECT_GT(too_slow(goalless), 2);
  EXPECT_EQ(too_slow(plan), 0);
}

TEST(Deviation, OfATurnOfTheBaseIsTheChordOfTheFarthestPart) {
  const ArmModel arm(match_with().robot);
  const JointVector& home_rad = arm.mounted().home_rad;
  const Motion still{Vec2(0, 1), home_rad.replicate(1, 2), Eigen::MatrixXd::Zero(6, 2),
                     Eigen::MatrixXd::Zero(6, 1)};
  Motion turned = still;
  turned.q_rad.row(0).array() += 0.02;
  const double radius_m =
      (racket_state(arm, home_rad, 0 * home_rad).position_m - arm.mounted().base_m)
          .head<2>()
          .norm();
  EXPECT_EQ(largest_deviation_m(arm, 0.08, still, still), 0);
  EXPECT_NEAR(largest_deviation_m(arm, 0.08, still, turned), 0.02 * (radius_m + 0.08), 1e-5);
}

/// The medians of a trial's misses over some seeds, without and with the correction.
Vec2 trial_misses_m(const std::string& replan) {
  Planner planner(match_with({"toss.min_time_s=0.6", "replan=" + replan}));
  std::array<std::vector<double>, 2> misses_m;
  for (int seed = 0; seed < 7; ++seed) {
    const Plan plan = planner.plan(long_sidespin, seed);
    misses_m[0].push_back(
        (plan.correction->uncorrected.landing_m - plan.arm->outcome.landing_m).norm());
    misses_m[1].push_back(
        (plan.correction->corrected.landing_m - plan.arm->outcome.landing_m).norm());
  }
  return {finite_quantile(misses_m[0], 0.5), finite_quantile(misses_m[1], 0.5)};
}

TEST(CorrectionTrial, MendsAScatteredTossByOneLookOrByATracker) {
  for (const char* replan : {R"({"lead_s": 0.15})", R"({"lead_s": 0.06, "tracker": {}})"}) {
    const Vec2 misses_m = trial_misses_m(replan);
    EXPECT_GT(misses_m[0], 0.015) << replan;
    EXPECT_LT(misses_m[1], misses_m[0] / 3) << replan;
  }
  const Vec2 unseen_m = trial_misses_m(R"({"lead_s": 0.06, "tracker": {"blind_s": 5}})");
  EXPECT_EQ(unseen_m[0], unseen_m[1]);
}

}  // namespace
}  // namespace ttserve
