#include <gmock/gmock.h>

#include "solvers/full_motion/full_planner.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

/// The structured solver against the general interior-point method and Ipopt, which share no code
/// with it but the kinematics.
class FullSolvers : public testing::Test {
 protected:
  FullSolvers() {
    cell.launch_point_m = Vec3(0.4, -1.5, 0.02);
    cell.toss.emplace(Ball{}, Toss{}, hit.position_m);
  }

  [[nodiscard]] ArmPlan planned_by(ArmSolver solver) const {
    const ArmModel arm(mounted);
    ArmOptions chosen = options;
    chosen.solver = solver;
    ArmPlan plan = FullPlanner(arm, chosen).plan(hit, cell);
    EXPECT_TRUE(plan.converged) << plan.reason;
    EXPECT_EQ(unfit_to_run(arm, cell, plan.motion), std::nullopt);
    return plan;
  }

  MountedRobot mounted = mounted_kr6();
  ArmOptions options;
  Surroundings cell;
  Hit hit{{0.4, -1.5, 0.4}, {Vec3(-0.2, 0.9, -0.3).normalized(), {-0.5, 1.5, 1.2}}};
};

TEST_F(FullSolvers, BothFindTheSameMotionWhereLimitsBind) {
  for (const auto& [nodes, speed_rad_s] : {std::pair{50, 10.0}, {17, 1.6}}) {
    options.nodes = nodes;
    for (Joint& joint : mounted.robot.joints) {
      joint.max_speed_rad_s = std::min(joint.max_speed_rad_s, 2 * speed_rad_s);
    }
    const ArmPlan ours = planned_by(ArmSolver::riccati);
    const ArmPlan general = planned_by(ArmSolver::stagewise);
    EXPECT_NEAR(ours.motion.ddq_rad_s2.row(1).cwiseAbs().maxCoeff(), 6.621, 1e-7);
    EXPECT_NEAR(ours.cost / general.cost, 1, 1e-6);
    EXPECT_LT((ours.motion.q_rad - general.motion.q_rad).cwiseAbs().maxCoeff(), 1e-4);
  }
}

TEST_F(FullSolvers, ADecelerationLimitIsKept) {
  mounted.robot.joints[0].max_deceleration_rad_s2 = 4;
  const Motion motion = planned_by(ArmSolver::riccati).motion;
  EXPECT_LE(motion.ddq_rad_s2.row(0).cwiseAbs().maxCoeff(), 4 + 1e-7);
}

#ifdef TTSERVE_HAS_IPOPT
TEST_F(FullSolvers, IpoptFindsTheSameMotionForASolidBlade) {
  mounted.contact = BladeContact::face;
  options.nodes = 15;
  options.return_nodes = 15;
  EXPECT_NEAR(planned_by(ArmSolver::riccati).cost / planned_by(ArmSolver::ipopt).cost, 1, 1e-5);
}
#endif

TEST_F(FullSolvers, MultipliersMakeAWarmStartAtItsAnswerFree) {
  const ArmModel arm(mounted);
  FullPlanner planner(arm, options);
  const ArmPlan first = planner.plan(hit, cell);
  EXPECT_EQ(planner.replan(hit, cell, first.motion, first.multipliers).iterations, 0);
  for (const double nonsense : {absent, -3.0, 7.0, 1e9}) {
    const auto wrong = Eigen::VectorXd::Constant(first.multipliers.size(), nonsense);
    EXPECT_NEAR(planner.replan(hit, cell, first.motion, wrong).cost / first.cost, 1, 1e-6);
  }
}

}  // namespace
}  // namespace ttserve
