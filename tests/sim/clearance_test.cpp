#include "sim/robot/clearance.hpp"

#include <gmock/gmock.h>

#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Optional;

Capsule random_capsule(Random& random) { return {random.normal3(), random.normal3(), 0.1}; }

/// The least of `distance_m` over many points of a capsule's segment.
template <class Distance>
double sampled_gap_m(const Capsule& capsule, const Distance& distance_m) {
  constexpr int samples = 400;
  double least_m = unbounded;
  for (int i = 0; i <= samples; ++i) {
    least_m = std::min(least_m,
                       distance_m(capsule.from_m + (capsule.to_m - capsule.from_m) * i / samples));
  }
  return least_m - capsule.radius_m;
}

TEST(Shapes, GapsAgreeWithSampling) {
  Random random(3);
  const Eigen::AlignedBox3d solid(Vec3(-0.5, -0.2, 0), Vec3(0.3, 0.4, 0.6));
  const Box box{"", solid.min(), solid.max()};
  for (int trial = 0; trial < 40; ++trial) {
    const Capsule a = random_capsule(random);
    Capsule b = random_capsule(random);
    if (trial % 4 == 0) {
      b.to_m =
          b.from_m + (trial % 8 == 0 ? 0.0 : 0.7) * (a.to_m - a.from_m);  // A sphere, or parallel.
    }
    const double to_capsule_m = sampled_gap_m(a, [&](const Vec3& p) {
      return sampled_gap_m(b, [&](const Vec3& q) { return (p - q).norm(); });
    });
    EXPECT_LE(gap_between(a, b).distance_m, to_capsule_m + 1e-12);
    EXPECT_NEAR(gap_between(a, b).distance_m, to_capsule_m, 2e-3);
    const double to_box_m =
        sampled_gap_m(a, [&](const Vec3& p) { return solid.exteriorDistance(p); });
    EXPECT_NEAR(std::max(gap_between(a, box).distance_m, -a.radius_m), to_box_m, 2e-3);
    EXPECT_LE(least_gap_m(a, box), gap_between(a, box).distance_m + 1e-12);
    EXPECT_LE(least_gap_m(a, b), to_capsule_m + 1e-12);
  }
}

TEST(Shapes, ASegmentAcrossACornerIsDeepestBetweenTheFaces) {
  const Box box{"", Vec3::Zero(), Vec3::Ones()};
  // On x + 2 y = 0.3, the depth min(x, y) is largest at x = y = 0.1.
  const Gap gap = gap_between(Capsule{{-0.5, 0.4, 0.5}, {0.9, -0.3, 0.5}, 0.02}, box);
  EXPECT_NEAR(gap.distance_m, -0.12, 1e-12);
  EXPECT_TRUE(gap.point_m.isApprox(Vec3(0.1, 0.1, 0.5), 1e-12));
  EXPECT_TRUE(gap.away.isApprox(Vec3(-1.0 / 3, -2.0 / 3, 0), 1e-12));
}

TEST(Shapes, ADiscIsNearestAtItsFaceOrItsRim) {
  const Disc disc{Vec3::Zero(), Vec3::UnitZ(), 1};
  EXPECT_DOUBLE_EQ(gap_between(disc, Vec3(0.5, 0, -2)).distance_m, 2);
  EXPECT_DOUBLE_EQ(gap_between(disc, Vec3(0, 4, 4)).distance_m, 5);
}

class Kr6Cell : public testing::Test {
 protected:
  Kr6Cell() {
    cell.launch_point_m = Vec3(0.4, -1.5, 0.02);
    cell.toss.emplace(Ball{}, Toss{}, Vec3(0.4, -1.5, 0.3));
  }

  /// One joint speeds up and slows down again, in two intervals.
  [[nodiscard]] Motion nudge(int joint, double ddq_rad_s2, double step_s) const {
    Motion motion{Vec3(0, step_s, 2 * step_s),
                  home.replicate(1, 3),
                  Eigen::MatrixXd::Zero(6, 3),
                  Eigen::MatrixXd::Zero(6, 2),
                  {},
                  1};
    motion.q_rad.row(joint) += ddq_rad_s2 * step_s * step_s * Eigen::RowVector3d(0, 0.5, 1);
    motion.dq_rad_s(joint, 1) = ddq_rad_s2 * step_s;
    motion.ddq_rad_s2.row(joint) << ddq_rad_s2, -ddq_rad_s2;
    return motion;
  }

  [[nodiscard]] auto verdict(const Motion& motion) const { return unfit_to_run(arm, cell, motion); }

  ArmModel arm{mounted_kr6()};
  JointVector home = arm.mounted().home_rad;
  Surroundings cell;
};

TEST_F(Kr6Cell, GradientsAgreeWithDifferences) {
  const ClearanceModel model(arm, cell);
  const auto ball = model.ball_at(-0.1, 2);
  Random random(5);
  for (int trial = 0; trial < 5; ++trial) {
    const JointVector q = home + random_joint_state(6, random).q_rad / 7;
    const JointVector step = 1e-6 * random_joint_state(6, random).q_rad;
    for (int pair = 0; pair < model.pairs(); ++pair) {
      const auto spare = [&](const JointVector& at) {
        return model.spare(pair, model.pose(at, ball));
      };
      // Where another of a link's capsules becomes the nearest, only one side is smooth.
      const auto error_m = [&](double sign) {
        return std::abs(spare(q).distance_m + sign * spare(q).by_q.dot(step) -
                        spare(q + sign * step).distance_m);
      };
      EXPECT_LT(std::min(error_m(1), error_m(-1)), 2e-9)
          << model.describe(pair, model.pose(q, ball));
    }
  }
}

TEST_F(Kr6Cell, NamesWhatAPoseRunsInto) {
  const auto collision = [&](const Eigen::Vector<double, 6>& q_deg) {
    return collision_at(arm, cell, q_deg * rad_per_deg);
  };
  EXPECT_EQ(collision_at(arm, cell, home), std::nullopt);
  EXPECT_THAT(collision({0, 0, 30, 0, 0, 0}), Optional(HasSubstr("the table")));
  EXPECT_THAT(collision({170, 45, 45, 0, 0, 0}), Optional(HasSubstr("the floor")));
  EXPECT_THAT(collision({170, -40, 156, 0, 60, 0}), Optional(HasSubstr("the base")));
  cell.clearances.obstacles.push_back({"camera", {0.1, -1.7, 0}, {0.2, -1.5, 1}});
  EXPECT_THAT(collision_at(arm, cell, home), Optional(HasSubstr("'camera'")));
}

TEST_F(Kr6Cell, AGentleMotionIsFit) { EXPECT_EQ(verdict(nudge(0, 1, 0.3)), std::nullopt); }

TEST_F(Kr6Cell, AJointMustNotLeaveItsRangeBetweenTwoCycles) {
  // Out and back: it turns round after 0.202 s, a t² from home. 2 ms off, it is 4 µrad short.
  constexpr double ddq_rad_s2 = 2;
  constexpr double step_s = 0.101;
  Motion motion{step_s * Eigen::Vector4d(0, 1, 3, 4),
                home.replicate(1, 4),
                Eigen::MatrixXd::Zero(6, 4),
                Eigen::MatrixXd::Zero(6, 3),
                {},
                1};
  motion.q_rad.row(5) += ddq_rad_s2 * step_s * step_s * Eigen::RowVector4d(0, 0.5, 0.5, 0);
  motion.dq_rad_s.row(5) = ddq_rad_s2 * step_s * Eigen::RowVector4d(0, 1, -1, 0);
  motion.ddq_rad_s2.row(5) << ddq_rad_s2, -ddq_rad_s2, ddq_rad_s2;
  ASSERT_EQ(verdict(motion), std::nullopt);
  MountedRobot narrow = mounted_kr6();
  narrow.robot.joints[5].upper_rad = home[5] + ddq_rad_s2 * step_s * step_s - 3e-6;
  EXPECT_THAT(unfit_to_run(ArmModel(narrow), cell, motion), Optional(HasSubstr("A6 at 0.202")));
}

TEST_F(Kr6Cell, EachLimitIsNamedWithJointAndWorstTime) {
  const auto names = [](const char* joint_and_time, const char* what) {
    return Optional(AllOf(HasSubstr(joint_and_time), HasSubstr(what)));
  };
  EXPECT_THAT(verdict(nudge(1, 7, 0.1)), names("A2 at 0.000", "acceleration"));
  EXPECT_THAT(verdict(nudge(1, 2, 0.1)), names("A2 at 0.100", "jerk"));
  EXPECT_THAT(verdict(nudge(5, -30, 0.4)), names("A6 at 0.400", "speed"));
  EXPECT_THAT(verdict(nudge(5, 5, 1)), names("A6 at 2.000", "range"));
  Motion motion = nudge(0, 1, 0.3);
  motion.q_rad(2, 1) += 1e-3;
  EXPECT_THAT(verdict(motion), names("A3 at 0.300", "position step"));
  motion.q_rad(2, 1) = absent;
  EXPECT_THAT(verdict(motion), names("A3 at 0.300", "not a number"));
  motion = nudge(0, 1, 0.3);
  motion.dq_rad_s(3, 2) = 0.1;
  EXPECT_THAT(verdict(motion), names("A4 at 0.600", "at rest"));
  cell.margins.torque_fraction = 0.1;
  EXPECT_THAT(verdict(nudge(0, 1, 0.3)), names("A2 at 0.300", "torque"));
}

TEST_F(Kr6Cell, ABallTossedThroughTheArmIsFound) {
  const Vec3 wrist_m = link_frames(arm, home).origin_m[4];
  cell.launch_point_m.setConstant(absent);
  cell.toss.emplace(Ball{}, Toss{-0.3}, wrist_m + Vec3(0, 0, 0.3));
  EXPECT_THAT(verdict(nudge(5, 0.1, 1)), Optional(HasSubstr("the tossed ball")));
}

/// With a few capsules on most links, and a box on the base.
MountedRobot random_solid_arm(int joints, Random& random) {
  MountedRobot mounted = random_arm(joints, random);
  mounted.base_tilt_rad = {0.3, 0.2};
  mounted.robot.base_boxes = {{mounted.robot.flange, Vec3(0.1, 0.2, 0.3)}};
  for (int index = 0; index < 4 * joints; ++index) {
    if (index % joints != 3) {
      mounted.robot.joints[index % joints].capsules.push_back(
          {0.1 * random.normal3(), 0.1 * random.normal3(), random.uniform(0.01, 0.05)});
    }
  }
  return mounted;
}

TEST_F(Kr6Cell, BoundsAndGradientsHoldForSlidesAndManyShapes) {
  Random random(9);
  for (const int joints : {6, 8, 9}) {
    const ArmModel solid(random_solid_arm(joints, random));
    const ClearanceModel model(solid, cell);
    const auto ball = model.ball_at(-0.1, 2);
    for (int trial = 0; trial < 20; ++trial) {
      const JointVector q = (random_joint_state(joints, random).q_rad / 3)
                                .cwiseMax(solid.each(&Joint::lower_rad))
                                .cwiseMin(solid.each(&Joint::upper_rad));
      const JointVector step = 1e-7 * random_joint_state(joints, random).q_rad;
      for (int pair = 0; pair < model.pairs(); ++pair) {
        const ClearanceModel::Pose pose = model.pose(q, ball);
        const ClearanceModel::Spare spare = model.spare(pair, pose);
        ASSERT_LE(model.least_spare_m(pair, pose), spare.distance_m + 1e-12);
        ASSERT_LE((spare.by_q.cwiseAbs() - model.levers_m(pair)).maxCoeff(), 1e-12);
        ASSERT_NEAR(model.spare(pair, model.pose(q + step, ball)).distance_m,
                    spare.distance_m + spare.by_q.dot(step), 1e-9)
            << model.describe(pair, pose);
      }
    }
  }
}

// Two vertices of the maker's meshes, in the frames of links 2 and 4, which lie 55 and 26 mm
// outside a capsule from joint to joint.
TEST_F(Kr6Cell, TheRealLinksAreHeld) {
  const JointVector level = JointVector::Zero(6);
  MountedRobot mounted = mounted_kr6();
  mounted.base_m = {0, -3, 0};
  mounted.base_yaw_rad = 0;
  cell.clearances.margin_m = 0;
  for (const auto& [vertex_m, name] :
       {std::pair<Vec3, const char*>{Vec3(0.025, -3, 0.4) + Vec3(0.2891, 0.1266, 0.0459),
                                     "link A2"},
        {Vec3(0.48, -3, 0.425) + Vec3(0.3484, 0.0792, -0.0341), "link A4"}}) {
    cell.clearances.obstacles = {{"pin", vertex_m, vertex_m}};
    EXPECT_THAT(collision_at(ArmModel(mounted), cell, level), testing::Optional(HasSubstr(name)));
  }
}

TEST_F(Kr6Cell, ARobotMayStandOnAnObstacleButNotReachIntoIt) {
  cell.clearances.obstacles = {{"bench", {-1.5, -3, -0.76}, {0.2, -1.45, -0.3}}};
  EXPECT_EQ(collision_at(arm, cell, home), std::nullopt);
  EXPECT_THAT(collision_at(arm, cell, Eigen::Vector<double, 6>(170, 0, 30, 0, 0, 0) * rad_per_deg),
              Optional(HasSubstr("'bench'")));
}

TEST(ClearanceModel, AWiderMarginDropsNoPair) {
  const ArmModel arm(mounted_kr6());
  Surroundings wide;
  wide.clearances.margin_m = 0.5;
  EXPECT_EQ(ClearanceModel(arm, wide).pairs(), ClearanceModel(arm, {}).pairs());
}

}  // namespace
}  // namespace ttserve
