#include "sim/input_error.hpp"
#include "tests/solvers/combined/match_cell.hpp"

namespace ttserve {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// The plan must say what a solid blade really does, and that must be the request.
void expect_met(const PlanSetup& setup, const Plan& plan) {
  ASSERT_TRUE(plan.met()) << plan.arm->outcome.reason << plan.arm->outcome.spin_error_rps;
  EXPECT_TRUE(plan.arm->outcome.legal) << plan.arm->outcome.broken_rule;
  const PlayedServe played = play_by_steps(setup, plan);
  ASSERT_TRUE(played.rollout.valid());
  EXPECT_LT((spot_of(played.rollout.landing) - plan.arm->outcome.landing_m).norm(), 1e-3);
  EXPECT_LT((spot_of(played.rollout.landing) - plan.target.landing_m).norm(), 0.05);
  EXPECT_LT((played.spin_rps - plan.target.spin_rps).norm(),
            std::max(3.0, 0.1 * plan.target.spin_rps.norm()));
}

TEST(CombinedPlanner, GivesTheServeThatWasAskedFor) {
  const PlanSetup setup = match_with();
  Planner planner(setup);
  for (const Target& target : {long_sidespin, short_backspin, cross_topspin}) {
    const Plan plan = planner.plan(target);
    expect_met(setup, plan);
    EXPECT_LT(plan.arm->outcome.landing_error_m, 1e-3);
    EXPECT_TRUE((Bounds{0.12, 0.6}.contains(plan.hit_point_m.z())));
    EXPECT_TRUE((Bounds{0.25, 1.6}.contains(plan.apex_m)));
    EXPECT_EQ(plan.hit_point_m.head<2>(), Vec2(0.4, -1.5));
  }
}

TEST(CombinedPlanner, AnAnswerDoesNotDependOnEarlierOnes) {
  Planner used(match_with());
  used.limits(used.plan({{0.2, 0.5}, {0, 60, 0}}));
  EXPECT_EQ(used.plan(short_backspin).arm->plan.motion.q_rad,
            Planner(match_with()).plan(short_backspin).arm->plan.motion.q_rad);
}

TEST(CombinedPlanner, TheTwoStagePlannerStrikesWithTheFaceToo) {
  for (const char* motion : {"arm.motion=full", "arm.motion=swing"}) {
    const PlanSetup setup =
        match_with({"serve.planner=two-stage", "serve.max_racket_speed_m_s=3", motion});
    const Plan plan = Planner(setup).plan(cross_topspin);
    ASSERT_TRUE(plan.valid()) << plan.arm->outcome.reason;
    EXPECT_LT((plan.arm->outcome.landing_m - plan.serve.outcome.landing_m).norm(), 1e-4);
    const Motion& joints = plan.arm->plan.motion;
    const JointState at_hit = joints.at(joints.hit_time_s());
    const RacketState racket = racket_state(ArmModel(setup.robot), at_hit.q_rad, at_hit.dq_rad_s);
    EXPECT_NEAR((racket.position_m - plan.hit_point_m).norm(), 0.026, 1e-6);
  }
}

TEST(CombinedPlanner, ALauncherOfOneSpeedKeepsItsApex) {
  for (const auto& [toss, apex_m] :
       {std::pair{"toss.apex_m=[0.7,0.7]", 0.7}, {"toss.fall_m=0.2", 0.5}}) {
    const PlanSetup setup = match_with({toss});
    const Plan plan = Planner(setup).plan(long_sidespin);
    expect_met(setup, plan);
    EXPECT_DOUBLE_EQ(plan.apex_m, apex_m);
  }
  const Plan fixed =
      Planner(match_with({"toss.apex_m=null", "serve.hit_height_m=null"})).plan(cross_topspin);
  EXPECT_TRUE(fixed.valid());
  EXPECT_EQ(fixed.hit_point_m.z(), 0.3);
  EXPECT_DOUBLE_EQ(fixed.apex_m, 0.31);
}

TEST(CombinedPlanner, NamesWhatHoldsTheNearestServeBack) {
  PlanSetup slow = match_with();
  for (Joint& joint : slow.robot.robot.joints) {
    joint.max_speed_rad_s = 1.8;
  }
  Planner planner(slow);
  const Plan plan = planner.plan({{0, 0.8}, {40, 0, 0}});
  EXPECT_TRUE(plan.valid()) << plan.arm->outcome.reason;
  EXPECT_FALSE(plan.met());
  EXPECT_THAT(planner.limits(plan), Contains(HasSubstr("the speed limit of A")));

  Planner usual(match_with());
  EXPECT_THAT(usual.limits(usual.plan({{0, 1.5}, {0, 0, 0}})), Contains(HasSubstr("far end line")));
}

TEST(CombinedPlanner, KeepsTheServesOwnConstraints) {
  const PlanSetup setup = match_with({"serve.rules=doubles", "serve.max_height_m=0.28"});
  const Plan plan = Planner(setup).plan({{-0.4, 0.9}, {-15, -6, 0}});
  expect_met(setup, plan);
  const Rollout rollout = play_by_steps(setup, plan).rollout;
  EXPECT_GT(spot_of(rollout.first_bounce).x(), 0);
  for (const PathPoint& point : sample_path(setup.world, rollout.first_bounce->after, 1, 0.002)) {
    ASSERT_LT(point.state.position_m.z(), 0.2805);
  }
}

TEST(CombinedPlanner, KeepsOutOfAnObstacle) {
  PlanSetup setup = match_with();
  const auto highest_m = [&](const Plan& plan) {
    const Motion& motion = plan.arm->plan.motion;
    double most_m = -unbounded;
    for (int ms = 0; ms < 1000 * motion.duration_s(); ++ms) {
      const JointState state = motion.at(ms / 1000.0);
      most_m = std::max(
          most_m, racket_state(ArmModel(setup.robot), state.q_rad, state.dq_rad_s).position_m.y());
    }
    return most_m;
  };
  const double wall_m = highest_m(Planner(setup).plan(cross_topspin)) + 0.05;
  Box& wall = setup.clearances.obstacles.emplace_back(Box{"wall", {-2, wall_m, -1}, {2, 0, 2}});
  EXPECT_FALSE(Planner(setup).plan(cross_topspin).valid());
  wall.stops_ball = false;
  const Plan plan = Planner(setup).plan(cross_topspin);
  ASSERT_NO_FATAL_FAILURE(expect_met(setup, plan));
  EXPECT_LE(highest_m(plan), wall_m - 0.1 + 1e-3);
}

TEST(CombinedPlanner, TossesUnderWhatHangsOverTheLauncher) {
  const std::string lamp =
      R"(clearances.obstacles=[{"min_m":[0.39,-1.51,0.6],"max_m":[0.41,-1.49,0.7]}])";
  const std::string high_toss = "toss.apex_m=[0.8,1.6]";
  EXPECT_THAT(load_scenario("shipped:match", {lamp, high_toss}).warnings,
              Contains(HasSubstr("has room only up to 0.57 m")));
  EXPECT_THAT(load_scenario("shipped:cell", {lamp, "toss.fall_m=0.3"}).warnings,
              Contains(HasSubstr("rises to 0.6 m")));
  EXPECT_THAT(load_scenario("shipped:match", {lamp}).warnings, testing::IsEmpty());
  const Target topspin{{0.3, 1.1}, {-45, 0, 0}};
  ASSERT_GT(Planner(match_with()).plan(topspin).apex_m, 0.6);
  const Plan plan = Planner(match_with({lamp})).plan(topspin);
  EXPECT_TRUE(plan.valid());
  EXPECT_LE(plan.apex_m, 0.5701);
}

TEST(CombinedPlanner, DoesNotLobToGainALittleSpin) {
  const PlanSetup setup = match_with();
  Planner planner(setup);
  for (const Target& target : {Target{{-0.3, 1.0}, {-5, 0, 0}}, {{-0.4, 0.9}, {-15, 0, 0}}}) {
    const Plan plan = planner.plan(target);
    expect_met(setup, plan);
    EXPECT_LT(play_by_steps(setup, plan).rollout.landing->time_s, 1.3);
  }
}

TEST(CombinedPlanner, UsesASeventhJoint) {
  PlanSetup setup = match_with();
  std::vector<Joint>& joints = setup.robot.robot.joints;
  Joint roll = joints[3];
  roll.name = "E1";
  roll.placement.translation() = Vec3(0.2, 0, 0);
  joints[2].placement.translation() -= roll.placement.translation();
  joints.insert(joints.begin() + 2, roll);
  setup.robot.home_rad = Eigen::Vector<double, 7>(80, -60, 0, 90, 0, -30, 90) * rad_per_deg;
  const Plan plan = Planner(setup).plan(long_sidespin);
  expect_met(setup, plan);
  EXPECT_GT(plan.arm->plan.motion.q_rad.row(2).cwiseAbs().maxCoeff(), 0.01);
}

TEST(CombinedPlanner, ReplansWithTheSameFall) {
  const PlanSetup setup = match_with();
  Planner planner(setup);
  const Plan first = planner.plan(long_sidespin);
  const Vec3 shift_m(0.01, -0.01, 0.02);
  const Plan moved = planner.replan(first, first.hit_point_m + shift_m);
  expect_met(setup, moved);
  EXPECT_EQ(moved.hit_point_m, first.hit_point_m + shift_m);
  EXPECT_NEAR(moved.apex_m, first.apex_m + 0.02, 1e-9);
  EXPECT_LT(moved.arm->plan.iterations, first.arm->plan.iterations);
}

TEST(CombinedPlanner, EachAlternativeIsAServeFromItsOwnToss) {
  const PlanSetup setup = match_with();
  const std::vector<ServeResult> serves = Planner(setup).alternatives(cross_topspin);
  ASSERT_GE(serves.size(), 2U);
  EXPECT_TRUE(serves.front().outcome.met);
  for (const ServeResult& serve : serves) {
    const TossFlight toss(setup.world.ball, {0, serve.apex_m - serve.hit_point_m.z()},
                          serve.hit_point_m);
    const Rollout rollout =
        roll_serve(setup.world, strike(setup.world, toss.at(0), serve.plan.stroke));
    EXPECT_LT((spot_of(rollout.landing) - serve.outcome.landing_m).norm(), 1e-9);
  }
}

TEST(CombinedPlanner, ARobustPlanFailsLessOften) {
  const Target near_the_line{{0.7, 1.32}, {0, 0, 30}};
  const auto plan_with = [&](const char* robust) {
    return Planner(match_with({"robustness.samples=400", robust})).plan(near_the_line);
  };
  const Plan robust = plan_with("robustness.robust=true");
  EXPECT_TRUE(robust.met());
  EXPECT_GT(robust.robustness->valid_probability,
            plan_with("robustness.robust=false").robustness->valid_probability + 0.05);
}

TEST(CombinedPlanner, TheMonteCarloFollowsTheArm) {
  // A racket of constant velocity would strike a late ball just as it strikes a punctual one.
  const PlanSetup setup =
      match_with({R"(robustness.scatter={"toss_position_m": 0, "timing_s": 0.003,
      "racket_position_m": 0, "racket_tilt_deg": 0, "racket_velocity_m_s": 0, "constants_fraction": 0})"});
  const Plan plan = Planner(setup).plan(long_sidespin);
  const Motion& motion = plan.arm->plan.motion;
  const TossFlight toss(setup.world.ball, {0, plan.apex_m - plan.hit_point_m.z()},
                        plan.hit_point_m);
  double squares_m2 = 0;
  for (const double late_s : {-0.003, 0.003}) {
    const auto ball_at = [&](double time_s) {
      return toss.at(time_s - motion.hit_time_s() - late_s);
    };
    squares_m2 += (spot_of(play_by_steps(setup, motion, ball_at).rollout.landing) -
                   plan.arm->outcome.landing_m)
                      .squaredNorm();
  }
  EXPECT_NEAR(plan.robustness->spread_m[1], std::sqrt(squares_m2 / 2), 1e-3);
}

#ifdef TTSERVE_HAS_IPOPT
TEST(CombinedPlanner, IpoptFindsTheSameOptimum) {
  const auto plan_with = [](const char* solver) {
    return Planner(match_with({"arm.nodes=15", "arm.return_nodes=15", solver})).plan(cross_topspin);
  };
  const Plan reference = plan_with("arm.solver=ipopt");
  expect_met(match_with(), reference);
  EXPECT_NEAR(plan_with("arm.solver=riccati").arm->plan.cost / reference.arm->plan.cost, 1, 5e-3);
}
#endif

TEST(CombinedPlanner, SaysWhyItCannotPlan) {
  const auto refusal = [](auto change) {
    PlanSetup setup = match_with();
    change(setup);
    return [setup] { Planner{setup}; };
  };
  using testing::ThrowsMessage;
  EXPECT_THAT(refusal([](PlanSetup& setup) { setup.arm.reset(); }),
              ThrowsMessage<InputError>(HasSubstr("arm.motion")));
  EXPECT_THAT(refusal([](PlanSetup& setup) {
                setup.toss.apex_m = {0.1, 0.15};
              }),
              ThrowsMessage<InputError>(HasSubstr("toss.apex_m")));
  const Plan far = Planner(match_with({"robot.base_m=[-2,-3,-0.3]"})).plan(long_sidespin);
  EXPECT_FALSE(far.valid());
  EXPECT_THAT(far.arm->outcome.reason, HasSubstr("reach"));
  EXPECT_THAT(Planner(match_with()).plan({{absent, 1}}).serve.outcome.reason,
              HasSubstr("not finite"));
}

}  // namespace
}  // namespace ttserve
