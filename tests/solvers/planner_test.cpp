#include "solvers/planner.hpp"

#include <gmock/gmock.h>

#include "sim/input_error.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

const Target topspin_target{{-0.3, 0.9}, {-20, 0, 0}};

PlanSetup cell_with(MotionKind motion) {
  PlanSetup setup;
  setup.serve.spin_at = SpinAt::racket;
  setup.robot = mounted_kr6();
  setup.arm.emplace().motion = motion;
  return setup;
}

Vec3 racket_at_hit_m(const PlanSetup& setup, const Plan& plan) {
  const Motion& motion = plan.arm.value().plan.motion;
  const JointState state = motion.at(motion.hit_time_s());
  return racket_state(ArmModel(setup.robot), state.q_rad, state.dq_rad_s).position_m;
}

class EitherMotion : public testing::TestWithParam<MotionKind> {
 protected:
  PlanSetup setup = cell_with(GetParam());
};

INSTANTIATE_TEST_SUITE_P(Planner, EitherMotion,
                         testing::Values(MotionKind::swing, MotionKind::full));

TEST_P(EitherMotion, TheArmDeliversTheServe) {
  const Plan plan = Planner(setup).plan(topspin_target);
  ASSERT_TRUE(plan.valid()) << plan.serve.outcome.reason << plan.arm->outcome.reason;
  EXPECT_LT((plan.arm->outcome.landing_m - topspin_target.landing_m).norm(), 0.01);
  EXPECT_LT((racket_at_hit_m(setup, plan) - setup.serve.hit_point_m).norm(), 1e-6);
  EXPECT_EQ(plan.arm->plan.motion.intervals(), motion_shape(setup).intervals);
  EXPECT_EQ(plan.arm->plan.motion.hit_node, 50);
}

TEST_P(EitherMotion, AnAnswerDoesNotDependOnEarlierOnes) {
  Planner used(setup);
  used.replan(used.plan({{0.5, 0.4}, {10, 0, 20}}), {0.42, -1.5, 0.33});
  EXPECT_EQ(used.plan(topspin_target).arm->plan.motion.q_rad,
            Planner(setup).plan(topspin_target).arm->plan.motion.q_rad);
}

TEST_P(EitherMotion, ReplansForAnotherHitPoint) {
  Planner planner(setup);
  const Vec3 moved_m(0.42, -1.52, 0.34);
  const Plan plan = planner.replan(planner.plan(topspin_target), moved_m);
  ASSERT_TRUE(plan.valid());
  EXPECT_LT((racket_at_hit_m(setup, plan) - moved_m).norm(), 1e-6);
  EXPECT_LT(plan.arm->outcome.landing_error_m, 0.01);
}

TEST_P(EitherMotion, AHitOutOfReachIsAReasonNotAnException) {
  setup.robot.base_m.y() = -4;
  const Plan plan = Planner(setup).plan(topspin_target);
  EXPECT_TRUE(plan.serve.outcome.valid);
  EXPECT_FALSE(plan.valid());
  EXPECT_THAT(plan.arm->outcome.reason, HasSubstr("reach"));
}

TEST_P(EitherMotion, ReturnsAnIncomingBall) {
  setup.serve.return_stroke = ReturnOptions{{0, -4, 0.5}, {20, 0, 0}, 0.6};
  const Plan plan = Planner(setup).plan({{0, 0.8}, Vec3::Zero()});
  ASSERT_TRUE(plan.valid());
  EXPECT_NEAR(plan.arm->outcome.flight_time_s, 0.6, 1e-3);
  EXPECT_TRUE(plan.arm->outcome.first_bounce_m.hasNaN());
}

TEST(Planner, SettlesForTheServeThatASlowArmCanMake) {
  PlanSetup setup = cell_with(MotionKind::full);
  const Target heavy{{0, 0.9}, {-35, 0, 0}};
  const Plan best = Planner(setup).plan(heavy);
  for (Joint& joint : setup.robot.robot.joints) {
    joint.max_speed_rad_s *= 0.3;
  }
  const Plan plan = Planner(setup).plan(heavy);
  ASSERT_TRUE(plan.valid());
  EXPECT_THAT(plan.serve.given_up, HasSubstr("cannot make the best serve"));
  EXPECT_GT(plan.serve.cost_given_up, 0);
  EXPECT_NEAR(plan.serve.cost_given_up, plan.serve.outcome.cost - best.serve.outcome.cost, 1e-9);
}

TEST(Planner, AReplanTrialMovesEachCaseItsOwnWay) {
  PlanSetup setup = cell_with(MotionKind::swing);
  setup.replan = ReplanTrial{.hit_point_sigma_m = 0.02, .keep_stroke = true, .sqp_steps = 3};
  Planner planner(setup);
  const Plan first = planner.plan(topspin_target, 0);
  const Plan second = planner.plan(topspin_target, 1);
  EXPECT_NE(first.hit_point_m, second.hit_point_m);
  EXPECT_EQ(first.serve.plan.stroke.velocity_m_s, second.serve.plan.stroke.velocity_m_s);
  EXPECT_LT((racket_at_hit_m(setup, first) - first.hit_point_m).norm(), 1e-3);
}

TEST(Planner, RefusesASetupThatCannotWork) {
  const auto refusal = [](const PlanSetup& setup, const char* cause) {
    EXPECT_THAT([&] { const Planner planner(setup); }, ThrowsMessage<InputError>(HasSubstr(cause)));
  };
  PlanSetup setup = cell_with(MotionKind::full);
  setup.serve.rules = Game::singles;  // But the ball is struck at rest.
  refusal(setup, "serve.rules");
  setup = cell_with(MotionKind::full);
  setup.robot.home_rad << 0, 0, 0.5, 0, 0, 0;
  refusal(setup, "the table");
  setup = cell_with(MotionKind::full);
  setup.arm->control = Control::torque;
  refusal(setup, "arm.control");
}

TEST(Validation, DoesNotTrustAConvergedFlag) {
  const PlanSetup setup = cell_with(MotionKind::swing);
  const Plan plan = Planner(setup).plan(topspin_target);
  const auto verdict = [&](const auto& tamper) {
    ArmPlan claimed = plan.arm->plan;
    tamper(claimed.motion);
    return judge_motion(setup, ArmModel(setup.robot), {plan.hit_point_m, plan.serve.plan.stroke},
                        topspin_target, claimed)
        .outcome.reason;
  };
  EXPECT_EQ(verdict([](Motion&) {}), "");
  EXPECT_THAT(verdict([](Motion& m) { m.q_rad(0, 0) += 0.1; }), HasSubstr("home"));
  EXPECT_THAT(verdict([](Motion& m) { m.q_rad(1, 9) = 1; }), HasSubstr("range"));
  EXPECT_THAT(verdict([](Motion& m) { m.dq_rad_s(0, 9) = -7; }), HasSubstr("fast"));
  EXPECT_THAT(verdict([](Motion& m) { m.ddq_rad_s2(1, 9) = 200; }), HasSubstr("torque"));
  EXPECT_THAT(verdict([](Motion& m) { m.q_rad(0, 50) += 0.3; }), HasSubstr("misses"));
  EXPECT_NE(verdict([](Motion& m) { m.dq_rad_s.col(50) *= 0.3; }), "");
}

TEST(Planner, AFullMotionThatMissesTheBallByMillimetresIsNotValid) {
  PlanSetup setup = cell_with(MotionKind::full);
  setup.arm->terminal = Terminal::cost;
  setup.arm->weights.position = 2e4;
  const Plan plan = Planner(setup).plan(topspin_target);
  ASSERT_GT(plan.arm->position_residual_m, 0.002);
  EXPECT_EQ(plan.arm->outcome.reason, "the racket misses the ball");
}

TEST(Planner, SettlesForNoWorseThanAShorterServeThatItCanMake) {
  PlanSetup setup = cell_with(MotionKind::full);
  for (Joint& joint : setup.robot.robot.joints) {
    joint.max_speed_rad_s *= 0.2;
  }
  Planner planner(setup);
  int settled = 0;
  Plan shorter = planner.plan({{0.4, 0.3}});
  for (int step = 1; step <= 8; ++step) {
    const Target target{{0.4, 0.3 + 0.1 * step}};
    const Plan plan = planner.plan(target);
    ASSERT_TRUE(plan.valid()) << step;
    if (plan.serve.given_up.empty()) {
      shorter = plan;
      continue;
    }
    ++settled;
    const Outcome known = judge_stroke(setup, plan.hit_point_m, shorter.serve.plan.stroke, target);
    EXPECT_LE(plan.serve.outcome.cost, 1.01 * known.cost) << step;
  }
  EXPECT_GT(settled, 0);
}

}  // namespace
}  // namespace ttserve
