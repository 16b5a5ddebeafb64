#include "sim/ball/impact.hpp"

#include <gtest/gtest.h>

#include <algorithm>

#include "sim/ball/rollout.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

constexpr double ball_radius_m = 0.02;
constexpr double inertia_per_mass_m2 = 2.0 / 3 * ball_radius_m * ball_radius_m;

double energy_per_mass(const BallState& ball) {
  return (ball.velocity_m_s.squaredNorm() + inertia_per_mass_m2 * ball.spin_rad_s.squaredNorm()) /
         2;
}

/// About the point of contact, through which every impulse acts.
Vec3 angular_momentum_per_mass(const BallState& ball, const Vec3& normal) {
  return ball_radius_m * normal.cross(ball.velocity_m_s) + inertia_per_mass_m2 * ball.spin_rad_s;
}

TEST(Impact, TableGivesNoEnergyAndKeepsToCoulombsCone) {
  Random random(11);
  for (int trial = 0; trial < 2000; ++trial) {
    BallState before{Vec3::Zero(), random.uniform(0, 8) * random.normal3(), 300 * random.normal3()};
    before.velocity_m_s.z() = -std::abs(before.velocity_m_s.z());
    const Table table{.friction = random.uniform(0, 1)};
    const BallState after = table_bounce({}, table, before);
    const Vec3 impulse = after.velocity_m_s - before.velocity_m_s;
    ASSERT_LE(energy_per_mass(after), energy_per_mass(before)) << trial;
    ASSERT_LE(impulse.head<2>().norm(), table.friction * impulse.z() + 1e-12) << trial;
  }
}

TEST(Impact, RacketKeepsTheAngularMomentumAboutTheContact) {
  Random random(12);
  for (int trial = 0; trial < 200; ++trial) {
    const BallState before{Vec3::Zero(), 3 * random.normal3(), 300 * random.normal3()};
    const Stroke stroke{random.direction(), 3 * random.normal3()};
    const BallState after = strike({}, before, stroke);
    ASSERT_LT((angular_momentum_per_mass(after, stroke.normal) -
               angular_momentum_per_mass(before, stroke.normal))
                  .norm(),
              1e-12)
        << trial;
  }
}

TEST(Impact, SteepBallLeavesRollingAtThreeFifthsOfItsSpeed) {
  const BallState after = table_bounce({}, {}, BallState{Vec3::Zero(), {0, 1, -3}});
  EXPECT_NEAR(after.velocity_m_s.y(), 0.6, 1e-12);
  EXPECT_NEAR(after.spin_rad_s.x(), -0.6 / ball_radius_m, 1e-10);
}

TEST(Impact, DefaultTableReturnsADropFrom30cmTo24cm) {
  double apex_m = 0;
  for (const PathPoint& point : sample_path({}, {{0, -1, 0.3 + ball_radius_m}}, 2, 1e-3)) {
    apex_m = point.time_s > 0.3 ? std::max(apex_m, point.state.position_m.z()) : 0;
  }
  EXPECT_NEAR(apex_m - ball_radius_m, 0.24, 0.005);
}

}  // namespace
}  // namespace ttserve
