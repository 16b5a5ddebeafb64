#include "solvers/trajectory/lane_clearances.hpp"

#include <gtest/gtest.h>

#include "scenarios/robots/kr6.hpp"
#include "tests/support/arms.hpp"

namespace ttserve::trajectory {
namespace {

struct Counts {
  int broken = 0;
  int exact = 0;
};

/// Holds every pair to the model, in as many random poses as there are lanes.
void compare_poses(const ClearanceModel& model, LaneClearances& lanes, Random& random,
                   Counts& counts) {
  const ArmModel& arm = model.arm();
  spatial::PerJoint<Lanes> q_rad{};
  LaneBall ball;
  std::vector<ClearanceModel::Pose> poses;
  for (int lane = 0; lane < lane_count; ++lane) {
    const JointVector own_rad =
        arm.mounted().home_rad + random_joint_state(arm.size(), random).q_rad / 2;
    ClearanceModel::Pose& pose = poses.emplace_back(model.pose(own_rad, std::nullopt));
    const TossedBall near_blade{pose.blade.centre_m + 0.15 * random.normal3(), 0.03};
    pose.ball = near_blade;
    ball.set(lane, near_blade);
    for (int joint = 0; joint < arm.size(); ++joint) {
      q_rad[joint][lane] = own_rad[joint];
    }
  }
  lanes.place(q_rad);
  for (int pair = 0; pair < model.pairs(); ++pair) {
    const Lanes least_m = lanes.least_spare_m(pair, ball);
    const LaneClearances::Spares spares = lanes.spares(pair, ball, all_lanes(-1.0));
    const LaneClearances::Spares of_first = lanes.spares(pair, ball, Lanes{});
    for (int lane = 0; lane < lane_count; ++lane) {
      const ClearanceModel::Spare spare = model.spare(pair, poses[lane]);
      ASSERT_EQ(least_m[lane] < 0, spare.distance_m < 0) << model.describe(pair, poses[lane]);
      counts.broken += spare.distance_m < 0 ? 1 : 0;
      if (spares.apart_m[lane] < 1e-6) {
        continue;
      }
      ++counts.exact;
      ASSERT_LE(least_m[lane], spare.distance_m + 1e-9);
      ASSERT_NEAR(spares.distance_m[lane], spare.distance_m, 1e-9)
          << model.describe(pair, poses[lane]);
      ASSERT_EQ(of_first.piece[lane], 0);
      ASSERT_EQ(of_first.nearest_m[lane], spares.distance_m[lane]);
      // An axis that is level with a face has no one nearest point, but the last joints tilt it.
      for (int joint = 0; joint < arm.size() && model.pair(pair).part >= arm.size(); ++joint) {
        ASSERT_NEAR(spares.by_q[joint][lane], spare.by_q[joint], 1e-6)
            << model.describe(pair, poses[lane]);
      }
    }
  }
}

TEST(LaneClearances, AgreeWithTheModelOnFittedShapesRailsAndSkewArms) {
  Random random(2);
  MountedRobot solid = mounted_kr6();
  solid.contact = BladeContact::face;
  MountedRobot on_rail = mounted_kr6();
  on_rail.robot = kr6_on_kl100();
  on_rail.home_rad.resize(7);
  on_rail.home_rad << 0, kr6_home_rad();
  Surroundings cell{.launch_point_m = {0.1, -1.5, 0.02}};
  cell.toss.emplace(cell.world.ball, Toss{}, Vec3(0.1, -1.5, 0.3));
  cell.clearances.obstacles.push_back({"a post", {-0.9, -1.4, -0.5}, {-0.7, -1.2, 0.6}});
  LaneClearances lanes;
  for (const MountedRobot& robot : {solid, on_rail, random_arm(max_joints, random)}) {
    const ArmModel arm(robot);
    const ClearanceModel model(arm, cell);
    lanes.use(model);
    Counts counts;
    for (int trial = 0; trial < 200 / lane_count; ++trial) {
      compare_poses(model, lanes, random, counts);
    }
    EXPECT_GT(counts.broken, 50);
    EXPECT_GT(counts.exact, 5000);
  }
}

}  // namespace
}  // namespace ttserve::trajectory
