#include "solvers/swing/hit_poses.hpp"

#include <gtest/gtest.h>

#include "sim/robot/kinematics.hpp"
#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

double effort_by_definition(const ArmModel& arm, const PoseEffort& effort,
                            const JointState& state) {
  const JointVector offset = state.q_rad - arm.mounted().home_rad;
  return effort.angle * offset.squaredNorm() + 2 * effort.coupling * offset.dot(state.dq_rad_s) +
         effort.speed * state.dq_rad_s.squaredNorm();
}

void expect_pose_meets(const ArmModel& arm, const HitPose& pose, const Hit& hit) {
  const RacketState racket = racket_state(arm, pose.q_rad, pose.dq_rad_s);
  EXPECT_LT((racket.position_m - hit.position_m).norm(), 1e-7);
  EXPECT_LT((racket.velocity_m_s - hit.stroke.velocity_m_s).norm(), 1e-6);
  EXPECT_LT((racket.normal - hit.stroke.normal).norm(), 1e-7);
  EXPECT_GE((pose.q_rad - arm.each(&Joint::lower_rad)).minCoeff(), 0.05 - 1e-12);
  EXPECT_LE((pose.q_rad - arm.each(&Joint::upper_rad)).maxCoeff(), -0.05 + 1e-12);
}

// The hit is made from a known pose, so that one exists and bounds the least effort.
TEST(HitPoses, FindPosesAtLeastAsGoodAsAKnownOne) {
  const PoseEffort effort = cubic_effort(0.6);
  for (int trial = 0; trial < 30; ++trial) {
    Random random(11, trial);
    const ArmModel arm(trial % 3 == 0 ? mounted_kr6() : random_arm(5 + trial % 3, random));
    JointState known{arm.mounted().home_rad, JointVector(arm.size()), {}};
    for (int joint = 0; joint < arm.size(); ++joint) {
      known.q_rad[joint] += random.uniform(-0.9, 0.9);
      known.dq_rad_s[joint] = random.uniform(-2, 2);
    }
    const RacketState racket = racket_state(arm, known.q_rad, known.dq_rad_s);
    const Hit hit{racket.position_m, {racket.normal, racket.velocity_m_s}};
    HitPoses search(arm, {.effort = effort, .two_sided = false, .range_margin_rad = 0.05});
    const std::span<const HitPose> poses = search.find(hit, trial % 5 == 0);
    ASSERT_FALSE(poses.empty()) << trial;
    EXPECT_LE(poses[0].effort, effort_by_definition(arm, effort, known)) << trial;
    for (std::size_t rank = 0; rank < poses.size(); ++rank) {
      expect_pose_meets(arm, poses[rank], hit);
      EXPECT_FALSE(is_among(poses[rank], poses.first(rank)));
      EXPECT_GE(poses[rank].effort, poses[rank > 0 ? rank - 1 : 0].effort);
    }
  }
}

// A multiplier is the price of its constraint.
TEST(HitPoses, MultipliersAreTheEffortsSlopes) {
  const ArmModel arm(mounted_kr6());
  HitPoses search(arm, {.effort = cubic_effort(0.6, 1)});
  Hit hit{{0.4, -1.5, 0.3}, {Vec3::UnitY(), {0, 2, 0.5}}};
  const HitPose pose = search.find(hit)[0];
  const Vec3 shift{1e-6, -2e-6, 1e-6};
  hit.position_m += shift;
  hit.stroke.velocity_m_s += 3 * shift;
  const double predicted = -(pose.multipliers.col(0) + 3 * pose.multipliers.col(1)).dot(shift);
  EXPECT_NEAR(search.follow(hit, pose.q_rad).value().effort - pose.effort, predicted,
              1e-3 * std::abs(predicted));
}

// t² has the acceleration 2: over 3 s it ends at 9 with the speed 6, for an effort of 12.
TEST(HitPoses, CubicEffortIsThatOfAParabola) {
  const PoseEffort out = cubic_effort(3);
  EXPECT_NEAR(out.angle * 81 + 2 * out.coupling * 54 + out.speed * 36, 12, 1e-12);
  EXPECT_NEAR(cubic_effort(3, 3).coupling, 0, 1e-15);
}

}  // namespace
}  // namespace ttserve
