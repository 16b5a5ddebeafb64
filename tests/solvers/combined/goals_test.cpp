#include "sim/input_error.hpp"
#include "tests/solvers/combined/match_cell.hpp"

namespace ttserve {
namespace {

using testing::Contains;
using testing::HasSubstr;

PlanSetup player_with(const std::vector<std::string>& overrides = {}) {
  return load_scenario("shipped:player", overrides).methods.front().setup;
}

/// What the goals look at, read from samples of a flight and not by the referee.
struct SampledFlight {
  SampledFlight(const World& world, const Rollout& rollout) : time_s(rollout.landing->time_s) {
    for (const PathPoint& point : sample_path(world, rollout.first_bounce->after, 1, 5e-4)) {
      peak_m = std::max(peak_m, point.state.position_m.z());
    }
    next_bounce_m = sample_path(world, rollout.landing->after, 1, 0.01).back().state.position_m;
  }

  double time_s;
  double peak_m = 0;
  Vec3 next_bounce_m;
};

SampledFlight flight_of(const PlanSetup& setup, const Plan& plan) {
  if (plan.arm) {
    return {setup.world, play_by_steps(setup, plan).rollout};
  }
  const BallState struck =
      strike(setup.world, ball_at_hit(setup, plan.hit_point_m), plan.serve.plan.stroke);
  return {setup.world, roll_serve(setup.world, struck)};
}

/// The joint planner, and the two-stage one for the ball alone with each transcription.
class EitherPlanner : public testing::TestWithParam<std::string> {
 protected:
  static PlanSetup setup(std::vector<std::string> overrides = {}) {
    if (GetParam() != "joint") {
      overrides.insert(overrides.end(), {"serve.planner=two-stage", "arm=null",
                                         "serve.weights.spin=1", "serve.hit_point_m=0.4,-1.5,0.22",
                                         "toss.fall_m=0.1", "serve.transcription=" + GetParam()});
    }
    return player_with(overrides);
  }
};

INSTANTIATE_TEST_SUITE_P(Goals, EitherPlanner,
                         testing::Values("joint", "et-ss", "et-ms", "fs-root"));

TEST_P(EitherPlanner, EachLengthIsWhereTheBallNextComesDown) {
  const PlanSetup cell = setup();
  Planner planner(cell);
  for (const auto& [length, next_y_m] :
       {std::pair{"short", Bounds{0, 1.22}}, {"half-long", {1.22, 1.52}}, {"long", {1.52, 9}}}) {
    const Plan plan = planner.plan({{0, absent}, Vec3::Zero(), {{"length", length}}});
    ASSERT_TRUE(plan.met()) << length << plan.serve.outcome.reason
                            << plan.serve.outcome.missed_goals;
    const Vec3 next_m = flight_of(cell, plan).next_bounce_m;
    EXPECT_TRUE(next_y_m.contains(next_m.y())) << length << next_m.y();
    EXPECT_EQ(plan.serve.outcome.length, length);
    EXPECT_LT((plan.serve.outcome.next_bounce_m - next_m.head<2>()).norm(), 2e-3);
  }
}

TEST_P(EitherPlanner, GoalsChangeTheFlightToWhatTheyAsk) {
  const PlanSetup cell = setup({"serve.form=null"});
  Planner planner(cell);
  const Target target{{-0.2, 1.0}, Vec3::Zero()};
  const Plan free = planner.plan(target);
  const SampledFlight usual = flight_of(cell, free);
  const auto with_goal = [&](std::string_view name, double bound) {
    Plan plan = planner.plan({target.landing_m, target.spin_rps, {{name, bound}}});
    EXPECT_TRUE(plan.met()) << name << plan.serve.outcome.reason << plan.serve.outcome.missed_goals;
    return plan;
  };
  EXPECT_GE(flight_of(cell, with_goal("min_time_s", usual.time_s + 0.3)).time_s,
            usual.time_s + 0.3);
  const double speed_m_s = free.serve.outcome.speed_m_s;
  EXPECT_GE(with_goal("min_speed_m_s", speed_m_s + 1).serve.outcome.speed_m_s, speed_m_s + 1);
  if (GetParam() == "joint") {  // The other's serve has no room left for these.
    EXPECT_LE(with_goal("max_speed_m_s", speed_m_s - 0.2).serve.outcome.speed_m_s, speed_m_s - 0.2);
    EXPECT_LE(flight_of(cell, with_goal("max_time_s", usual.time_s - 0.05)).time_s,
              usual.time_s - 0.05);
    EXPECT_LE(flight_of(cell, with_goal("max_height_m", usual.peak_m - 0.02)).peak_m,
              usual.peak_m - 0.02);
    ASSERT_GT(free.serve.outcome.net_clearance_m, 0.03);
    EXPECT_LE(with_goal("max_net_clearance_m", 0.02).serve.outcome.net_clearance_m, 0.02);
  }
}

// The net is 15.25 cm high, so no ball's centre stays below 10 cm.
TEST_P(EitherPlanner, AGoalOutOfReachGivesTheNearestValidServeAndIsNamed) {
  const PlanSetup cell = setup();
  Planner planner(cell);
  const Plan plan =
      planner.plan({{0, 0.9}, Vec3::Zero(), {{"max_height_m", 0.1}, {"max_time_s", 0.8}}});
  ASSERT_TRUE(plan.valid()) << plan.serve.outcome.reason;
  EXPECT_FALSE(plan.met());
  EXPECT_THAT(plan.serve.outcome.missed_goals, testing::StartsWith("max_height_m: it rises to"));
  EXPECT_THAT(plan.serve.outcome.missed_goals, testing::Not(HasSubstr("max_time_s")));
  EXPECT_LT(flight_of(cell, plan).peak_m, 0.2);
  EXPECT_THAT(planner.limits(plan), Contains(HasSubstr("the net's height")));
}

TEST_P(EitherPlanner, SpinInTheFlightsFrameTurnsWithTheBall) {
  const PlanSetup cell = setup();
  const Plan plan = Planner(cell).plan({{-0.6, 1.0}, {-25, 0, 0}});
  ASSERT_TRUE(plan.met());
  const BallState struck = strike(cell.world, ball_at_hit(as_planned(cell, plan), plan.hit_point_m),
                                  plan.serve.plan.stroke);
  const Vec3 to_the_left = Vec3::UnitZ().cross(struck.velocity_m_s).normalized();
  ASSERT_LT(to_the_left.y(), -0.3);
  EXPECT_LT((struck.spin_rad_s / rad_per_turn - 25 * to_the_left).norm(), 1);
  EXPECT_LT(flight_of(cell, plan).peak_m, 0.3);
}

TEST_P(EitherPlanner, TheBallStaysUnderACeiling) {
  const Request slow{{0, 0.9}, Vec3::Zero(), {{"min_time_s", 1.2}}};
  const PlanSetup open = setup();
  ASSERT_GT(flight_of(open, Planner(open).plan(slow)).peak_m, 0.45);
  const PlanSetup cell =
      setup({R"(clearances.obstacles=[{"min_m":[-2,-0.8,0.4],"max_m":[2,2,0.41]}])"});
  const Plan plan = Planner(cell).plan(slow);
  ASSERT_TRUE(plan.valid()) << plan.serve.outcome.reason;
  EXPECT_LT(flight_of(cell, plan).peak_m, 0.38);
}

TEST(TwoStageGoals, NeitherTheLandingNorTheCeilingIsGivenUpForOne) {
  const Plan hurried = Planner(load_scenario("shipped:cell").methods.front().setup)
                           .plan({{0.3, 0.9}, Vec3::Zero(), {{"max_time_s", 0.5}}});
  ASSERT_TRUE(hurried.valid());
  EXPECT_LT(hurried.serve.outcome.landing_error_m, 0.0501);
  EXPECT_THAT(hurried.serve.outcome.missed_goals, HasSubstr("max_time_s"));

  const PlanSetup cell = player_with({"serve.planner=two-stage", "arm=null"});
  EXPECT_LT(flight_of(cell, Planner(cell).plan({{0, 0.3}, Vec3::Zero(), {{"min_speed_m_s", 9.0}}}))
                .peak_m,
            0.401);
  EXPECT_LT(
      flight_of(cell, Planner(cell).plan({{0.3, absent}, Vec3::Zero(), {{"length", "short"}}}))
          .peak_m,
      0.271);
}

TEST(GoodForm, KeepsAShortBackspinLowWhereMatchSmashesIt) {
  const Target target{{0, 0.4}, {40, 0, 0}};
  ASSERT_GT(flight_of(match_with(), Planner(match_with()).plan(target)).peak_m, 1);
  const Plan plan = Planner(player_with()).plan(target);
  ASSERT_TRUE(plan.valid());
  EXPECT_LT(flight_of(player_with(), plan).peak_m, 0.4);
  EXPECT_GT(plan.serve.plan.stroke.velocity_m_s.norm(), 1);
}

TEST(GoodForm, GivesNoLobForACorkscrewUnlessAHighBallIsAskedFor) {
  Planner planner(player_with());
  const Target corkscrew{{0, 0.8}, {0, 20, 0}};
  const Plan low = planner.plan(corkscrew);
  ASSERT_TRUE(low.valid());
  EXPECT_LT(flight_of(player_with(), low).peak_m, 0.401);
  const Plan high =
      planner.plan({corkscrew.landing_m, corkscrew.spin_rps, {{"max_height_m", 3.0}}});
  EXPECT_LT(high.arm->outcome.spin_error_rps, low.arm->outcome.spin_error_rps - 1);
  EXPECT_GT(flight_of(player_with(), high).peak_m, 0.5);
}

TEST(ChosenToss, TakesAsLongAsACameraNeeds) {
  const PlanSetup cell = player_with({"toss.min_time_s=0.7"});
  const Plan plan = Planner(cell).plan({{0, 0.8}, {20, 0, 0}});
  ASSERT_TRUE(plan.valid());
  ASSERT_LT(Planner(player_with()).plan(plan.target).apex_m, 0.5);
  // Drag makes a toss to the same apex no shorter, to a millisecond.
  const double vacuum_s = std::sqrt(2 / 9.81) * (std::sqrt(plan.apex_m - 0.02) +
                                                 std::sqrt(plan.apex_m - plan.hit_point_m.z()));
  EXPECT_GT(vacuum_s, 0.695);
  EXPECT_THAT([] { Planner(player_with({"toss.min_time_s=2"})); },
              testing::ThrowsMessage<InputError>(HasSubstr("raise toss.apex_m")));
  EXPECT_THAT(
      [] { Planner(load_scenario("shipped:cell", {"toss.min_time_s=0.5"}).methods.front().setup); },
      testing::ThrowsMessage<InputError>(HasSubstr("raise toss.fall_m")));
}

TEST(ChosenToss, IsLoweredWhenTheLauncherMovesUnderALamp) {
  Planner planner(match_with(
      {R"(clearances.obstacles=[{"min_m":[0.44,-1.51,0.6],"max_m":[0.46,-1.49,0.7]}])"}));
  const Plan first = planner.plan({{0.3, 1.1}, {-45, 0, 0}});
  ASSERT_GT(first.apex_m, 0.6);
  const Plan moved = planner.replan(first, first.hit_point_m + Vec3(0.05, 0, 0));
  EXPECT_TRUE(moved.valid()) << moved.arm->outcome.reason;
  EXPECT_LT(moved.apex_m, 0.58);
}

}  // namespace
}  // namespace ttserve
