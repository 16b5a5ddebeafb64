#include "solvers/swing/swing_planner.hpp"

#include <gmock/gmock.h>

#include <functional>

#include "sim/input_error.hpp"
#include "sim/robot/dynamics.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

const Hit topspin{{0.4, -1.5, 0.3}, {Vec3(-0.2, 0.9, -0.3).normalized(), {-0.4, 2.2, 1.5}}};

Hit random_hit(Random& random) {
  const Vec3 normal = (Vec3::UnitY() + 0.35 * random.normal3()).normalized();
  return {topspin.position_m + 0.03 * random.normal3(),
          {normal, 1.5 * normal + random.direction()}};
}

ArmModel weakened_kr6(double torque_share, double speed_share) {
  MountedRobot mounted = mounted_kr6();
  for (Joint& joint : mounted.robot.joints) {
    joint.max_torque_nm *= torque_share;
    joint.max_speed_rad_s *= speed_share;
  }
  return ArmModel(mounted);
}

RacketState racket_at_end(const ArmModel& arm, const ArmPlan& plan) {
  return racket_state(arm, plan.motion.q_rad.rightCols<1>(), plan.motion.dq_rad_s.rightCols<1>());
}

/// The largest share of a joint's limit in a table of a column per node.
double largest_use(const Eigen::MatrixXd& table, const JointVector& limits) {
  return table.cwiseAbs().rowwise().maxCoeff().cwiseQuotient(limits).maxCoeff();
}

void expect_within_limits(const ArmModel& arm, const Motion& motion) {
  EXPECT_TRUE(motion.q_rad.col(0) == arm.mounted().home_rad && motion.dq_rad_s.col(0).isZero(0));
  EXPECT_GE((motion.q_rad.rowwise().minCoeff() - arm.each(&Joint::lower_rad)).minCoeff(), -1e-7);
  EXPECT_LE((motion.q_rad.rowwise().maxCoeff() - arm.each(&Joint::upper_rad)).maxCoeff(), 1e-7);
  EXPECT_LE(largest_use(motion.dq_rad_s, arm.each(&Joint::max_speed_rad_s)), 1 + 1e-7);
  EXPECT_LE(largest_use(motion.torque_nm, arm.each(&Joint::max_torque_nm)), 1 + 1e-7);
  for (int node = 0; node < motion.intervals(); ++node) {
    const JointVector torque_nm = inverse_dynamics(
        arm, {motion.q_rad.col(node), motion.dq_rad_s.col(node), motion.ddq_rad_s2.col(node)});
    EXPECT_LT((torque_nm - motion.torque_nm.col(node)).norm(), 1e-8);
  }
}

void expect_swing(const ArmModel& arm, const ArmPlan& plan, const Hit& hit, double within = 1e-7) {
  ASSERT_TRUE(plan.converged) << plan.reason;
  expect_within_limits(arm, plan.motion);
  const RacketState racket = racket_at_end(arm, plan);
  EXPECT_LT((racket.position_m - hit.position_m).norm(), within);
  EXPECT_LT((racket.velocity_m_s - hit.stroke.velocity_m_s).norm(), within);
  EXPECT_LT(racket.normal.cross(hit.stroke.normal).norm(), within);
}

/// Calls `check` with every control, integrator and terminal form, and the accuracy of its hit.
void for_each_transcription(const std::function<void(const ArmOptions&, double)>& check) {
  for (const Control control : {Control::acceleration, Control::torque}) {
    for (const Integrator integrator :
         {Integrator::rk4, Integrator::euler, Integrator::semi_implicit}) {
      check({.nodes = 12, .control = control, .integrator = integrator}, 1e-7);
    }
    check({.nodes = 12, .control = control, .terminal = Terminal::cost}, 0.05);
  }
  check({.nodes = 12, .terminal = Terminal::dot}, 5e-4);
}

TEST(SwingPlanner, MeetsRandomHitsWithinTheLimits) {
  const ArmModel arm(mounted_kr6());
  SwingPlanner planner(arm, {});
  Random random(1);
  for (int trial = 0; trial < 40; ++trial) {
    const Hit hit = random_hit(random);
    expect_swing(arm, planner.plan(hit), hit);
  }
}

TEST(SwingPlanner, HasTheStatedDynamicsAndCost) {
  const ArmModel arm(mounted_kr6());
  for (const auto& [integrator, share] : {std::pair{Integrator::rk4, 0.5},
                                          {Integrator::euler, 0.0},
                                          {Integrator::semi_implicit, 1.0}}) {
    SwingPlanner planner(
        arm, {.nodes = 30, .integrator = integrator, .weights = {.state = 2, .control = 0.03}});
    const ArmPlan& plan = planner.plan(topspin);
    const Motion& motion = plan.motion;
    constexpr double step_s = 0.6 / 30;
    EXPECT_EQ(motion.hit_node, 30);
    double cost = 0;
    for (int node = 0; node < 30; ++node) {
      const JointVector q = motion.q_rad.col(node);
      const JointVector dq = motion.dq_rad_s.col(node);
      const JointVector ddq = motion.ddq_rad_s2.col(node);
      EXPECT_NEAR(motion.time_s[node + 1], (node + 1) * step_s, 1e-15);
      EXPECT_LT((q + step_s * (dq + share * step_s * ddq) - motion.q_rad.col(node + 1)).norm(),
                1e-10);
      EXPECT_LT((dq + step_s * ddq - motion.dq_rad_s.col(node + 1)).norm(), 1e-10);
      cost += 2 * ((q - arm.mounted().home_rad).squaredNorm() + dq.squaredNorm()) +
              0.03 * ddq.squaredNorm();
    }
    EXPECT_NEAR(plan.cost, cost, 1e-8);
  }
}

TEST(SwingPlanner, SolvesEveryTranscription) {
  const ArmModel arm(mounted_kr6());
  for_each_transcription([&](const ArmOptions& options, double within) {
    expect_swing(arm, SwingPlanner(arm, options).plan(topspin), topspin, within);
  });
}

TEST(SwingPlanner, RidesOnLimitsThatBind) {
  const ArmModel arm = weakened_kr6(0.3, 0.35);
  SwingPlanner planner(arm, {});
  EXPECT_GT(
      largest_use(planner.first_guess(topspin).motion.torque_nm, arm.each(&Joint::max_torque_nm)),
      1.01);
  const ArmPlan& plan = planner.plan(topspin);
  expect_swing(arm, plan, topspin);
  EXPECT_NEAR(largest_use(plan.motion.torque_nm, arm.each(&Joint::max_torque_nm)), 1, 1e-6);
  EXPECT_NEAR(largest_use(plan.motion.dq_rad_s, arm.each(&Joint::max_speed_rad_s)), 1, 1e-6);
}

#ifdef TTSERVE_HAS_IPOPT
TEST(SwingPlanner, AgreesWithIpopt) {
  const ArmModel arm = weakened_kr6(0.35, 0.5);
  for_each_transcription([&](ArmOptions options, double within) {
    const ArmPlan ours = SwingPlanner(arm, options).plan(topspin);
    options.solver = ArmSolver::ipopt;
    const ArmPlan reference = SwingPlanner(arm, options).plan(topspin);
    expect_swing(arm, reference, topspin, within);
    EXPECT_NEAR(ours.cost / reference.cost, 1, options.terminal == Terminal::dot ? 1e-3 : 1e-7);
    EXPECT_LT((ours.motion.q_rad - reference.motion.q_rad).cwiseAbs().maxCoeff(), 1e-3);
  });
}
#endif

TEST(SwingPlanner, FirstGuessIsTheAnswerWhereNoLimitBinds) {
  SwingPlanner planner(weakened_kr6(unbounded, unbounded), {});
  const ArmPlan guess = planner.first_guess(topspin);
  const ArmPlan& plan = planner.plan(topspin);
  EXPECT_TRUE(!guess.converged && plan.converged);
  EXPECT_EQ(plan.iterations, 0);
  EXPECT_LT((guess.motion.q_rad - plan.motion.q_rad).cwiseAbs().maxCoeff(), 1e-7);
}

TEST(SwingPlanner, SwingsAnyArmOfSixOrSevenJoints) {
  for (int trial = 0; trial < 10; ++trial) {
    Random random(2, trial);
    const ArmModel arm(random_arm(6 + trial % 2, random));
    const JointState offset = random_joint_state(arm.size(), random);
    const RacketState racket =
        racket_state(arm, arm.mounted().home_rad + 0.2 * offset.q_rad, 0.3 * offset.dq_rad_s);
    const Hit hit{racket.position_m, {racket.normal, racket.velocity_m_s}};
    expect_swing(arm, SwingPlanner(arm, {.nodes = 20}).plan(hit), hit);
  }
}

TEST(SwingPlanner, UsesTheBackFaceOnlyWhenAllowed) {
  const ArmModel arm(mounted_kr6());
  for (const Terminal terminal : {Terminal::tangent, Terminal::dot, Terminal::cost}) {
    SwingPlanner either(arm, {.nodes = 20, .terminal = terminal});
    SwingPlanner one_sided(arm, {.nodes = 20, .terminal = terminal, .two_sided = false});
    Random random(8);
    int solved = 0;
    for (int trial = 0; trial < 10; ++trial) {
      Hit hit = random_hit(random);
      const auto facing = [&](const ArmPlan& plan) {
        return racket_at_end(arm, plan).normal.dot(hit.stroke.normal);
      };
      hit.stroke.normal *= facing(either.first_guess(hit)) > 0 ? -1 : 1;
      const ArmPlan& back = either.plan(hit);
      const ArmPlan& front = one_sided.plan(hit);
      if (back.converged && front.converged) {
        ++solved;
        EXPECT_LT(facing(back), -0.999);
        EXPECT_GT(facing(front), 0.999);
      }
    }
    // The dot product has no gradient at its solution, so rounding decides whether some converge.
    EXPECT_GE(solved, terminal == Terminal::dot ? 6 : 10);
  }
}

TEST(SwingPlanner, SaysWhyThereIsNoSwing) {
  const auto reason = [](const ArmModel& arm, const Hit& hit) {
    const ArmPlan plan = SwingPlanner(arm, {.nodes = 20}).plan(hit);
    EXPECT_FALSE(plan.converged);
    EXPECT_LT(plan.iterations, 200);
    return std::string(plan.reason);
  };
  EXPECT_THAT(reason(weakened_kr6(1, 1), {{2, 0, 0.3}, topspin.stroke}), HasSubstr("reach"));
  EXPECT_THAT(reason(weakened_kr6(1, 1), {}), HasSubstr("not finite"));
  EXPECT_THAT(reason(weakened_kr6(unbounded, 0.1), topspin), HasSubstr("speed limits"));
  EXPECT_THAT(reason(weakened_kr6(0.02, unbounded), topspin), HasSubstr("torque limits"));
}

TEST(SwingPlanner, ForgetsEarlierCalls) {
  const ArmModel arm = weakened_kr6(0.35, 0.5);
  SwingPlanner used(arm, {});
  Random random(4);
  const Hit moved{topspin.position_m + Vec3(0.05, 0, -0.05), topspin.stroke};
  SwingPlanner fresh(arm, {});
  const ArmPlan first = fresh.plan(topspin);
  const ArmPlan second = fresh.replan(moved);
  used.plan(random_hit(random));
  used.iterate({{5, 5, 5}, topspin.stroke}, 3);
  used.plan({topspin.position_m, {Vec3::UnitY(), {1e200, 0, 0}}});
  EXPECT_TRUE(used.plan(topspin).motion.ddq_rad_s2 == first.motion.ddq_rad_s2);
  used.plan(random_hit(random));
  used.start_from(first);
  EXPECT_TRUE(used.replan(moved).motion.ddq_rad_s2 == second.motion.ddq_rad_s2);
}

/// The iterations of warm and of cold solves of hits that have moved, which must end alike.
std::pair<int, int> iterations_after_moves(const ArmModel& arm, double move_m) {
  SwingPlanner planner(arm, {});
  const ArmPlan nominal = planner.plan(topspin);
  Random random(6);
  std::pair<int, int> iterations;
  for (int trial = 0; trial < 20; ++trial) {
    const Hit hit{topspin.position_m + move_m * random.direction(), topspin.stroke};
    planner.start_from(nominal);
    const ArmPlan warm = planner.replan(hit);
    const ArmPlan& cold = planner.plan(hit);
    expect_swing(arm, warm, hit);
    EXPECT_NEAR(warm.cost / cold.cost, 1, 1e-7);
    iterations.first += warm.iterations;
    iterations.second += cold.iterations;
  }
  return iterations;
}

TEST(SwingPlanner, ReplansAMovedHitWithoutIteratingWhereNoLimitBinds) {
  EXPECT_EQ(iterations_after_moves(weakened_kr6(unbounded, unbounded), 0.1).first, 0);
}

TEST(SwingPlanner, ReplansAMovedHitInFewerIterationsWhereLimitsBind) {
  const auto [warm, cold] = iterations_after_moves(weakened_kr6(0.25, 0.4), 0.01);
  EXPECT_LT(warm, cold);
}

TEST(SwingPlanner, RealTimeIterationConvergesQuadratically) {
  const ArmModel arm(mounted_kr6());
  SwingPlanner planner(arm, {});
  planner.plan(topspin);
  const Hit hit{topspin.position_m + Vec3(-0.06, 0.06, 0.05), topspin.stroke};
  for (const double within_m : {2e-2, 1e-3, 1e-6}) {
    const ArmPlan& plan = planner.iterate(hit, 1);
    EXPECT_EQ(plan.iterations, 1);
    EXPECT_LT((racket_at_end(arm, plan).position_m - hit.position_m).norm(), within_m);
    EXPECT_TRUE(!plan.converged || within_m < 1e-5);
  }
  expect_swing(arm, planner.iterate(hit, 2), hit);
}

TEST(SwingPlanner, NeverAllocatesOnceBuilt) {
  const ArmModel arm = weakened_kr6(0.35, 0.5);
  const Hit moved{topspin.position_m + Vec3(0.05, 0, -0.05), topspin.stroke};
  for_each_transcription([&](const ArmOptions& options, double /*within*/) {
    SwingPlanner planner(arm, options);
    const ArmPlan nominal = planner.plan(topspin);
    const std::size_t before = allocations();
    planner.replan(moved);
    planner.start_from(nominal);
    planner.iterate(moved, 2);
    planner.plan(moved);
    EXPECT_EQ(allocations(), before);
  });
}

TEST(SwingPlanner, NamesBadInput) {
  const auto message = [](const MountedRobot& mounted, const ArmOptions& options) {
    try {
      SwingPlanner planner(ArmModel(mounted), options);
      planner.start_from({});
    } catch (const InputError& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  MountedRobot kr6 = mounted_kr6();
  EXPECT_THAT(message(kr6, {.nodes = 1}), HasSubstr("arm.nodes is 1"));
  EXPECT_THAT(message(kr6, {.duration_s = absent}), HasSubstr("arm.duration_s"));
  EXPECT_THAT(message(kr6, {.weights = {.control = 0}}), HasSubstr("arm.weights.control"));
  EXPECT_THAT(message(kr6, {}), HasSubstr("6 joints and 50 intervals"));
  kr6.robot.joints[5].viscous_friction_nm_s = 1;
  EXPECT_THAT(message(kr6, {.control = Control::torque}), HasSubstr("friction of joint"));
  kr6.robot.joints[5].link = {};
  EXPECT_THAT(message(kr6, {.control = Control::torque}), HasSubstr("inertia"));
  kr6.home_rad[1] = 3;
  EXPECT_THAT(message(kr6, {}), HasSubstr("outside its range"));
}

}  // namespace
}  // namespace ttserve
