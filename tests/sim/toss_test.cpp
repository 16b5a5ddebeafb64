#include "sim/ball/toss.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "sim/ball/rollout.hpp"
#include "sim/ball/vertical_flight.hpp"
#include "sim/input_error.hpp"
#include "tests/sim/every_air.hpp"

namespace ttserve {
namespace {

const Vec3 tossed_to_m(0.4, -1.5, 0.3);

TEST(Toss, WithoutDragIsAParabola) {
  const TossFlight toss({.drag_kg_m = 0}, {.launch_height_m = 0.1, .fall_m = 0.3}, tossed_to_m);
  EXPECT_NEAR(toss.rise_m(), 0.5, 1e-15);
  EXPECT_NEAR(toss.launch_speed_m_s(), std::sqrt(2 * 9.81 * 0.5), 1e-12);
  EXPECT_NEAR(toss.launch_to_hit_s(), std::sqrt(1 / 9.81) + std::sqrt(0.6 / 9.81), 1e-12);
  EXPECT_NEAR(toss.at(0).velocity_m_s.z(), -std::sqrt(2 * 9.81 * 0.3), 1e-12);
}

TEST(Toss, InEveryAirIsTheIntegratedFlightFromItsLaunch) {
  for (const Ball& air : balls_in_every_air()) {
    const TossFlight toss(air, {.launch_speed_m_s = 7}, tossed_to_m);
    const double hit_s = toss.launch_to_hit_s();
    const std::vector<double> times_s{0, 0.3 * hit_s, 0.8 * hit_s, hit_s, hit_s + 0.02};
    const std::vector<BallState> flown =
        reference_flight(air, {{0.4, -1.5, 0.02}, {0, 0, 7}}, times_s);
    const double tolerance = has_constant_drag_without_spin(air) ? 1e-10 : 1e-8;
    for (std::size_t i = 0; i < times_s.size(); ++i) {
      const BallState ball = toss.at(times_s[i] - hit_s);
      EXPECT_LT((ball.position_m - flown[i].position_m).norm(), tolerance);
      EXPECT_LT((ball.velocity_m_s - flown[i].velocity_m_s).norm(), tolerance);
    }
    EXPECT_EQ(toss.at(0).position_m, tossed_to_m);
  }
}

TEST(Toss, ClosedFormAndIntegratorAgreeWhereverTheClosedFormIsChosen) {
  for (const Ball& ball : balls_in_every_air()) {
    if (!has_constant_drag_without_spin(ball)) {
      continue;
    }
    const ExactVerticalFlight exact(ball);
    const SteppedVerticalFlight stepped(ball);
    for (const double size : {0.0, 0.001, 0.3, 0.7}) {
      for (const double time_s : {-size, size}) {
        EXPECT_NEAR(stepped.at(time_s).drop_m, exact.at(time_s).drop_m, 1e-9);
        EXPECT_NEAR(stepped.at(time_s).climb_m_s, exact.at(time_s).climb_m_s, 1e-9);
      }
      EXPECT_NEAR(stepped.time_to_rise_s(size), exact.time_to_rise_s(size), 1e-9);
      EXPECT_NEAR(stepped.time_to_fall_s(size), exact.time_to_fall_s(size), 1e-9);
      EXPECT_NEAR(stepped.rise_from_m(10 * size), exact.rise_from_m(10 * size), 1e-9);
    }
  }
}

TEST(Toss, BallRestsAtTheApexAndInTheLauncher) {
  const TossFlight toss({}, {}, tossed_to_m);
  EXPECT_EQ(toss.at(0).position_m, tossed_to_m);
  EXPECT_EQ(toss.at(0).velocity_m_s, Vec3::Zero());
  EXPECT_EQ(toss.at(-5).position_m, Vec3(0.4, -1.5, 0.02));
  EXPECT_EQ(toss.at(-5).velocity_m_s, Vec3::Zero());
}

TEST(Toss, RefusesAHitPointThatTheBallNeverReaches) {
  EXPECT_THROW(TossFlight({}, {.launch_speed_m_s = 2}, tossed_to_m), InputError);
  EXPECT_THROW(TossFlight({}, {.launch_height_m = 0.5}, tossed_to_m), InputError);
  EXPECT_THROW(TossFlight({}, {.fall_m = absent}, tossed_to_m), InputError);
}

}  // namespace
}  // namespace ttserve
