#include "sim/ball/flight.hpp"

#include <gtest/gtest.h>

namespace ttserve {
namespace {

const Ball saturating{
    .mass_kg = 0.002, .drag_kg_m = 4e-4, .magnus_kg = 6e-5, .magnus_saturation = 10};

TEST(Flight, SaturationDividesTheLiftAndLeavesTheDrag) {
  // S = 0.02 · 100 / 5 = 0.4, so k_m = 1.2e-5. The spin about the velocity does not count.
  const Vec3 acceleration = flight_acceleration<double>(saturating, {0, 5, 0}, {-100, 300, 0});
  EXPECT_LT((acceleration - Vec3(0, -5, -3 - 9.81)).norm(), 1e-13);
}

TEST(Flight, SaturatedLiftNoLongerGrowsWithTheSpin) {
  // k_m |v|² / (c r m)
  EXPECT_NEAR(air_acceleration<double>(saturating, {0, 5, 0}, {1e9, 0, 0}).z(), 3.75, 1e-6);
}

TEST(Flight, ASpinningBallAtRestFeelsGravityAlone) {
  EXPECT_EQ(flight_acceleration<double>(saturating, Vec3::Zero(), {100, 0, 0}), Vec3(0, 0, -9.81));
}

}  // namespace
}  // namespace ttserve
