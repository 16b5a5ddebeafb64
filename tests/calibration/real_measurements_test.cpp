#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "calibration/calibration.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

/// Bounces in a plane off a rubber with e = 0.55 and k = 1.1 g, by the textbook's impulses.
std::vector<RacketImpact> coulomb_bounces(double friction, double fastest_spin_rad_s,
                                          std::uint64_t seed = 4) {
  constexpr double radius_m = 0.02;
  Random random(seed);
  std::vector<RacketImpact> impacts;
  for (int i = 0; i < 50; ++i) {
    const double along_m_s = random.uniform(0, 2);
    const double normal_m_s = i < 2 ? 3 + 4 * i : random.uniform(3, 7);
    const double spin_rad_s = random.uniform(-fastest_spin_rad_s, fastest_spin_rad_s);
    const double most_m_s = friction * 1.55 * normal_m_s;
    const double kick_m_s =
        std::clamp(-1.1 / 2.7 * (along_m_s - radius_m * spin_rad_s), -most_m_s, most_m_s);
    impacts.push_back({{Vec3::Zero(), {along_m_s, absent, -normal_m_s}, {0, spin_rad_s, 0}},
                       {Vec3::Zero(),
                        {along_m_s + kick_m_s + 0.02 * random.normal(), absent,
                         0.55 * normal_m_s + 0.02 * random.normal()},
                        {0, spin_rad_s - 1.5 * kick_m_s / radius_m + 3 * random.normal(), 0}}});
  }
  return impacts;
}

TEST(FitRacket, FindsTheGripWhetherFewOrMostBouncesSlide) {
  for (const double friction : {0.05, 0.24, 0.6}) {
    for (const World& start : {World{}, World{.racket = {.grip = std::nullopt}}}) {
      const Calibration fit = fit_racket(start, coulomb_bounces(friction, 600));
      EXPECT_NEAR(fit.world.racket.grip.value_or(absent), friction, 0.03 * friction);
      EXPECT_NEAR(fit.world.racket.restitution, 0.55, 0.02);
      EXPECT_THAT(fit.doubts, testing::IsEmpty());
      EXPECT_LT(fit.errors[1].held_out, 0.025);
      if (friction > 0.1) {
        EXPECT_NEAR(fit.world.racket.tangential_kg, 1.1e-3, 5e-5);
      }
    }
  }
}

TEST(FitRacket, BouncesThatStickOnlyBoundTheGrip) {
  std::vector<RacketImpact> impacts = coulomb_bounces(10, 600);
  double reached = 0;
  for (const auto& [before, after] : impacts) {
    const Vec3 kick_m_s = after.velocity_m_s - before.velocity_m_s;
    reached = std::max(reached, std::abs(kick_m_s.x()) / kick_m_s.z());
  }
  // One thin brush that the tracker got wrong is no proof of sliding.
  impacts.push_back({{Vec3::Zero(), {9, absent, -1}}, {Vec3::Zero(), {8.5, absent, 0.55}}});
  const Calibration fit = fit_racket({}, impacts);
  EXPECT_EQ(fit.world.racket.grip, 1.5);
  EXPECT_THAT(fit.warnings, testing::Contains(testing::HasSubstr("only bound racket.grip")));
  EXPECT_EQ(fit.world.racket.measured_speeds_m_s.lowest, 3);
  EXPECT_EQ(fit.world.racket.measured_speeds_m_s.highest, 7);
  const Calibration raised = fit_racket({.racket = {.grip = 0.2}}, impacts);
  EXPECT_NEAR(raised.world.racket.grip.value_or(absent), reached, 0.01);
}

TEST(FitRacket, AStartFromTheTruthIsNotCalledBetter) {
  const World truth{.racket = {0.55, 0, 1.1e-3, 0}};
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    EXPECT_THAT(fit_racket(truth, coulomb_bounces(10, 300, seed)).warnings,
                testing::Not(testing::Contains(testing::HasSubstr("held-out"))));
  }
}

TrackedFlight bounce_at(double surface_z_m, double speed_m_s) {
  TrackedFlight flight{"a flight"};
  for (int frame = 0; frame < 40; ++frame) {
    flight.times_s.push_back(frame / 100.0);
  }
  for (const BallState& state :
       bouncing_flight({}, {{0, -1.4, 0.3}, {0, speed_m_s, -1}}, 1, flight.times_s)) {
    flight.positions_m.emplace_back(state.position_m + Vec3(0, 0, surface_z_m));
  }
  return flight;
}

TEST(FitFlights, FindsATableBelowTheOriginButDoesNotTakeTheFloorForOne) {
  const auto surface_z_m = [](const std::vector<TrackedFlight>& flights) {
    return fit_tracker_flights({}, flights).constants[1].value;
  };
  EXPECT_NEAR(surface_z_m({bounce_at(-0.5, 4), bounce_at(-0.5, 5)}), -0.5, 1e-3);
  EXPECT_NEAR(surface_z_m({bounce_at(-0.76, 4)}), -0.76, 1e-3);
  EXPECT_NEAR(surface_z_m({bounce_at(-0.76, 4), bounce_at(-0.76, 5), bounce_at(0, 4)}), 0, 1e-3);
}

}  // namespace
}  // namespace ttserve
