#include "solvers/full_motion/full_planner.hpp"

#include <gmock/gmock.h>

#include "sim/robot/dynamics.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

class FullMotion : public testing::Test {
 protected:
  FullMotion() {
    cell.launch_point_m = Vec3(0.4, -1.5, 0.02);
    cell.toss.emplace(Ball{}, Toss{}, hit.position_m);
  }

  [[nodiscard]] Motion planned() const {
    const ArmModel arm(mounted);
    Surroundings around = cell;
    around.margins = options.margins;
    const ArmPlan plan = FullPlanner(arm, options).plan(hit, around);
    EXPECT_TRUE(plan.converged) << plan.reason;
    return plan.motion;
  }

  /// The greatest `figure` over the motion, every millisecond.
  template <class Figure>
  static double greatest(const Motion& motion, const Figure& figure) {
    double most = -unbounded;
    for (int ms = 0; ms < 1000 * motion.duration_s(); ++ms) {
      most = std::max(most, figure(motion.at(ms / 1000.0)));
    }
    return most;
  }

  MountedRobot mounted = mounted_kr6();
  ArmOptions options;
  Surroundings cell;
  Hit hit{{0.4, -1.5, 0.3}, {Vec3(-0.2, 0.9, -0.3).normalized(), {-0.5, 2.5, 0.6}}};
};

TEST_F(FullMotion, WhatTheControllerIsSentKeepsThePublishedLimits) {
  using Vec6 = Eigen::Vector<double, 6>;
  const Vec6 max_speed = Vec6(360, 300, 360, 450, 450, 540) * rad_per_deg;
  const Vec6 max_acceleration(22.793, 6.621, 24.423, 122.639, 118.989, 237.151);
  const Motion motion = planned();
  constexpr double h = 0.004;
  for (int cycle = -3; cycle * h < motion.duration_s(); ++cycle) {
    const auto q = [&](int ahead) { return Vec6(motion.at((cycle + ahead) * h).q_rad); };
    const auto within = [](const Vec6& value, const Vec6& limit) {
      return (value.cwiseAbs().array() <= 1.001 * limit.array()).all();
    };
    ASSERT_TRUE(within((q(1) - q(0)) / h, max_speed)) << cycle;
    ASSERT_TRUE(within((q(2) - 2 * q(1) + q(0)) / (h * h), max_acceleration)) << cycle;
    ASSERT_TRUE(within((q(3) - 3 * q(2) + 3 * q(1) - q(0)) / (h * h * h),
                       ArmModel(mounted).each(&Joint::max_jerk_rad_s3)))
        << cycle;
  }
  EXPECT_LT((motion.at(99).q_rad - mounted.home_rad).norm() + motion.at(99).dq_rad_s.norm(), 1e-7);
  const JointState at_hit = motion.at(motion.hit_time_s() - 1e-12);
  const RacketState racket = racket_state(ArmModel(mounted), at_hit.q_rad, at_hit.dq_rad_s);
  EXPECT_LT((racket.position_m - hit.position_m).norm(), 1e-7);
  EXPECT_LT((racket.velocity_m_s - hit.stroke.velocity_m_s).norm(), 1e-7);
  EXPECT_LT(racket.normal.cross(hit.stroke.normal).norm(), 1e-7);
}

TEST_F(FullMotion, TakesMoreTimeOnlyWhereItMust) {
  options.duration_s = 1;
  EXPECT_DOUBLE_EQ(planned().hit_time_s(), 1);
  options.duration_s = 0.2;
  options.max_stretch = 6;
  EXPECT_GT(planned().hit_time_s(), 0.25);
}

TEST_F(FullMotion, ASwingThatCannotBeStoppedIsRefused) {
  options.duration_s = 1;
  options.return_duration_s = 0.1;
  options.max_stretch = 1;
  const ArmModel arm(mounted);
  const ArmPlan plan = FullPlanner(arm, options).plan(hit, cell);
  EXPECT_FALSE(plan.converged);
  EXPECT_FALSE(plan.reason.empty());
}

TEST_F(FullMotion, GoesAroundAnObstacleInItsFollowThrough) {
  const auto racket_y_m = [&](const JointState& state) {
    return racket_state(ArmModel(mounted), state.q_rad, state.dq_rad_s).position_m.y();
  };
  const double free_y_m = greatest(planned(), racket_y_m);
  const double wall_y_m = free_y_m + 0.05;  // The blade's radius and the margin are 0.1 m.
  cell.clearances.obstacles.push_back({"wall", {-2, wall_y_m, -1}, {2, 0, 2}});
  EXPECT_LE(greatest(planned(), racket_y_m), wall_y_m - 0.1 + 1e-4);
}

TEST_F(FullMotion, KeepsATorqueMarginThatBinds) {
  const auto torque_share = [&](const JointState& state) {
    const ArmModel arm(mounted);
    return inverse_dynamics(arm, state)
        .cwiseQuotient(arm.each(&Joint::max_torque_nm))
        .cwiseAbs()
        .maxCoeff();
  };
  options.margins.torque_fraction = 0.93 * greatest(planned(), torque_share);
  EXPECT_LE(greatest(planned(), torque_share), 1.001 * options.margins.torque_fraction);
}

TEST_F(FullMotion, AOneSidedRacketMeetsTheBallWithItsFace) {
  options.two_sided = false;
  for (const double face : {1.0, -1.0}) {
    mounted.racket_normal = face * Vec3::UnitZ();
    const Motion motion = planned();
    const JointState state = motion.at(motion.hit_time_s());
    EXPECT_NEAR(
        racket_state(ArmModel(mounted), state.q_rad, state.dq_rad_s).normal.dot(hit.stroke.normal),
        1, 1e-9);
  }
}

TEST_F(FullMotion, AHighTossMayNotRiseThroughTheWaitingRacket) {
  const Motion there_and_back = planned();
  mounted.home_rad = there_and_back.q_rad.col(there_and_back.hit_node);
  const ArmModel arm(mounted);
  cell.toss.emplace(Ball{}, Toss{.fall_m = 1}, hit.position_m);
  EXPECT_EQ(FullPlanner(arm, {.max_stretch = 1}).plan(hit, cell).reason,
            "at home the arm is in the way of the toss");

  const Motion still{Eigen::Vector3d(0, 0.1, 0.2),
                     mounted.home_rad.replicate(1, 3),
                     Eigen::MatrixXd::Zero(6, 3),
                     Eigen::MatrixXd::Zero(6, 2),
                     {},
                     1};
  EXPECT_THAT(unfit_to_run(arm, cell, still).value_or(""), testing::HasSubstr("before it starts"));
}

TEST_F(FullMotion, NamesTheKindOfLimitInTheWay) {
  const auto reason_with = [&](double Joint::*limit, double value) {
    MountedRobot weak = mounted;
    for (Joint& joint : weak.robot.joints) {
      joint.*limit = value;
    }
    const ArmModel arm(weak);
    return std::string(FullPlanner(arm, {.max_stretch = 1}).plan(hit, cell).reason);
  };
  EXPECT_THAT(reason_with(&Joint::max_torque_nm, 30), testing::HasSubstr("torque"));
  EXPECT_THAT(reason_with(&Joint::max_speed_rad_s, 0.3), testing::HasSubstr("speed"));
}

}  // namespace
}  // namespace ttserve
