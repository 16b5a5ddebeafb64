#include "sim/ball/rollout.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

constexpr double earth_m_s2 = 9.81;
const BallState topspin_serve{{0.4, -1.5, 0.3}, {-0.8, 4.5, -1.5}, {-150, 20, 60}};

/// Parabolas, and bounces that only mirror them.
World ideal_world() {
  World world;
  world.ball.drag_kg_m = 0;
  world.ball.magnus_kg = 0;
  world.table.friction = 0;
  world.table.restitution_slope_s_m = 0;
  world.table.restitution = 1;
  return world;
}

/// In the ideal world: from the apex to bounces at two given points.
BallState ideal_serve(const Vec2& first_m, const Vec2& second_m, double apex_m = 0.4) {
  const double fall_s = std::sqrt(2 * (apex_m - 0.02) / earth_m_s2);
  const Vec2 half_hop_m = (second_m - first_m) / 2;
  const Vec2 start_m = first_m - half_hop_m;
  return {{start_m.x(), start_m.y(), apex_m}, Vec3(half_hop_m.x(), half_hop_m.y(), 0) / fall_s};
}

// From SciPy's solve_ivp with DOP853 at a relative tolerance of 1e-11.
TEST(Rollout, EventsEqualSciPys) {
  struct Known {
    BallState start;
    Fault fault;
    Vec2 first_bounce_m, landing_m;
    double net_s, landing_s, clearance_m, spin_x_rad_s;
  };
  const BallState backspin{{-0.3, -1.6, 0.25}, {0.5, 4.6, 0.2}, {200, -50, -120}};
  const BallState too_long{{0.1, -1.4, 0.2}, {0.3, 8, -2.2}, {-400, 0, 0}};
  for (const Known& known :
       {Known{topspin_serve, Fault::none, Vec2(0.295704144997, -0.932478198506),
              Vec2(0.148956696483, 0.559813414667), 0.405712661883, 0.589547042801, 0.106778434565,
              -181.772309828806},
        Known{backspin, Fault::none, Vec2(-0.161776098358, -0.50392179858),
              Vec2(-0.017306576865, 0.469230177745), 0.442823296155, 0.628657383406, 0.010194903096,
              117.564314438852},
        Known{too_long, Fault::lands_off_table, Vec2(0.120214805793, -0.863544284646),
              Vec2(0.175496200021, 1.659593083366), 0.190609286557, 0.467555963517, 0.061659976333,
              -379.29573816874}}) {
    const Rollout rollout = roll_serve({}, known.start);
    ASSERT_TRUE(rollout.first_bounce && rollout.net_crossing && rollout.landing);
    EXPECT_EQ(rollout.fault, known.fault);
    EXPECT_LT((rollout.first_bounce->before.position_m.head<2>() - known.first_bounce_m).norm(),
              1e-8);
    EXPECT_LT((rollout.landing->before.position_m.head<2>() - known.landing_m).norm(), 1e-8);
    EXPECT_NEAR(rollout.net_crossing->time_s, known.net_s, 1e-8);
    EXPECT_NEAR(rollout.landing->time_s, known.landing_s, 1e-8);
    EXPECT_NEAR(rollout.net_clearance_m, known.clearance_m, 1e-8);
    EXPECT_NEAR(rollout.first_bounce->after.spin_rad_s.x(), known.spin_x_rad_s, 1e-6);
  }
}

TEST(Rollout, DropWithDragFollowsItsClosedForm) {
  const double terminal_m_s = std::sqrt(2.7e-3 * earth_m_s2 / 3.8e-4);
  const double fall_s = terminal_m_s / earth_m_s2 * std::acosh(std::exp(2 * 3.8e-4 / 2.7e-3));
  const Rollout rollout = roll_serve({}, {{0, -1, 2.02}});
  EXPECT_NEAR(rollout.first_bounce->time_s, fall_s, 1e-9);
  EXPECT_NEAR(rollout.first_bounce->before.velocity_m_s.z(),
              -terminal_m_s * std::tanh(earth_m_s2 * fall_s / terminal_m_s), 1e-8);

  const std::vector<double> times_s{0, 0.5, 3};
  const std::vector<BallState> states = reference_flight({}, {}, times_s);
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    const double phase = earth_m_s2 * times_s[i] / terminal_m_s;
    EXPECT_NEAR(states[i].position_m.z(), -std::log(std::cosh(phase)) * 2.7e-3 / 3.8e-4, 1e-12);
  }
}

TEST(Rollout, NamesTheFirstFaultAndStillGivesBothContacts) {
  struct Known {
    Vec2 first_m, second_m;
    double apex_m;
    Fault fault;
  };
  for (const Known& known : {
           Known{{0.76, -1.36}, {-0.76, 1.36}, 0.4, Fault::none},
           Known{{0.77, -0.7}, {0, 0.7}, 0.4, Fault::first_bounce_off_table},
           Known{{0, -1.38}, {0, 1.5}, 0.1, Fault::first_bounce_off_table},
           Known{{0, 0.5}, {0, 1.3}, 0.4, Fault::first_bounce_past_net},
           Known{{0, -0.7}, {0, 0.7}, 0.1724, Fault::touches_net},
           Known{{0, -0.7}, {0, 0.7}, 0.1726, Fault::none},
           Known{{0, -0.7}, {0, -0.01}, 0.4, Fault::touches_net},
           Known{{0, -0.7}, {0, -0.03}, 0.4, Fault::lands_short},
           Known{{0, -0.7}, {0, 1.38}, 0.4, Fault::lands_off_table},
           Known{{0, -0.7}, {-0.77, 0.7}, 0.4, Fault::lands_off_table},
       }) {
    const Rollout rollout =
        roll_serve(ideal_world(), ideal_serve(known.first_m, known.second_m, known.apex_m));
    EXPECT_EQ(rollout.fault, known.fault) << describe(known.fault);
    EXPECT_LT((rollout.first_bounce->before.position_m.head<2>() - known.first_m).norm(), 1e-9);
    EXPECT_LT((rollout.landing->before.position_m.head<2>() - known.second_m).norm(), 1e-9);
  }
}

TEST(Rollout, NetEndsAtItsPosts) {
  const auto low_past = [](double x_m) {
    return roll_serve(ideal_world(), ideal_serve({x_m, -0.7}, {x_m, 0.7}, 0.1)).net_clearance_m;
  };
  EXPECT_NEAR(low_past(0.9), -0.02, 1e-9);
  EXPECT_NEAR(low_past(-1), 1 - 0.915 - 0.02, 1e-9);
}

TEST(Rollout, ClearanceIsTheLeastGapAlongADenselySampledPath) {
  Random random(7);
  for (int trial = 0; trial < 60; ++trial) {
    const BallState start{{0, -1.5, random.uniform(0.05, 0.6)},
                          {random.uniform(-2, 2), random.uniform(1, 12), random.uniform(-4, 4)},
                          250 * random.normal3()};
    double least_m = unbounded;
    for (const PathPoint& point : sample_path({}, start, 2, 1e-4)) {
      const Vec3& at = point.state.position_m;
      least_m = std::min(least_m, std::hypot(std::max(std::abs(at.x()) - 0.915, 0.0), at.y(),
                                             std::max(at.z() - 0.1525, 0.0)));
    }
    const double clearance_m = roll_serve({}, start).net_clearance_m;
    EXPECT_LE(clearance_m, least_m - 0.02 + 1e-12) << trial;
    EXPECT_GE(clearance_m, least_m - 0.02 - 1e-3) << trial;
  }
}

TEST(Rollout, FindsAHopShorterThanAStep) {
  const Rollout rollout = roll_serve(ideal_world(), ideal_serve({0, -1}, {0, -0.99}, 0.02001));
  EXPECT_NEAR(rollout.landing->before.position_m.y(), -0.99, 1e-8);
}

TEST(Rollout, FindsAGrazeThatBackspinWouldLiftAway) {
  // Without drag and gravity the path is a circle, here one that dips 1 micrometre too low.
  World world = ideal_world();
  world.ball = {.gravity_m_s2 = 0, .drag_kg_m = 0};
  const double radius_m = 10 / (900 * 3e-6 / 2.7e-3);
  const double angle = 0.05;
  const BallState start{{0, -1, 0.02 - 1e-6 + radius_m * (1 - std::cos(angle))},
                        {0, 10 * std::cos(angle), -10 * std::sin(angle)},
                        {900, 0, 0}};
  const Rollout rollout = roll_serve(world, start);
  ASSERT_TRUE(rollout.first_bounce);
  EXPECT_NEAR(rollout.first_bounce->time_s, angle - std::acos(1 - 1e-6 / radius_m), 1e-6);
}

TEST(Rollout, BallFromBelowMustRiseBeforeTheTable) {
  EXPECT_EQ(roll_serve({}, {{0, -1.4, -0.1}, {0, 2, 3}}).fault, Fault::under_table);
  EXPECT_EQ(roll_serve({}, {{0, -1.6, -0.1}, {0, 2.2, 4.5}}).fault, Fault::none);
  EXPECT_EQ(roll_serve({}, {{0, -1.6, -0.1}, {0, -1, 0}}).fault, Fault::no_bounce);
}

TEST(Rollout, WildStatesAreFaultsNotHangs) {
  for (const BallState& start :
       {BallState{{0, -1, absent}}, BallState{{0, -1, 1}, {unbounded, 0, 0}},
        BallState{{0, -1, 1}, {1e200, 0, 0}}, BallState{{0, -1, 1}, {1, 0, 0}, {0, 1e12, 0}}}) {
    const Rollout rollout = roll_serve({}, start);
    EXPECT_EQ(rollout.fault, Fault::bad_state);
    EXPECT_FALSE(rollout.landing);
  }
}

TEST(Rollout, ReturnMustLandOnTheFarHalfAtOnce) {
  const Rollout good = roll_return(ideal_world(), ideal_serve({0, 1}, {0, 6}, 1));
  EXPECT_TRUE(good.valid());
  EXPECT_FALSE(good.first_bounce);
  EXPECT_NEAR(good.landing->before.position_m.y(), 1, 1e-9);
  EXPECT_EQ(roll_return({}, topspin_serve).fault, Fault::lands_short);
}

TEST(Rollout, PathsFollowTheParabolaThroughABounce) {
  const BallState start{{0, -1.5, 0.02 + earth_m_s2 * 0.25 * 0.25 / 2}, {0, 3, 0}};
  const auto height_m = [&](double time_s) {
    return start.position_m.z() - earth_m_s2 * std::pow(std::remainder(time_s, 0.5), 2) / 2;
  };
  const std::vector<PathPoint> path = sample_path(ideal_world(), start, 2, 0.1);
  ASSERT_EQ(path.size(), 8 + 2);
  EXPECT_NEAR(path[3].time_s, 0.25, 1e-10);
  EXPECT_NEAR(path.back().time_s, 0.75, 1e-10);
  for (const PathPoint& point : path) {
    EXPECT_NEAR(point.state.position_m.z(), height_m(point.time_s), 1e-9);
  }
  const std::vector<BallState> states =
      bouncing_flight(ideal_world(), start, 1, std::vector{0.1, 0.6, 0.9});
  EXPECT_NEAR(states[0].position_m.z(), height_m(0.1), 1e-9);
  EXPECT_NEAR(states[1].position_m.z(), height_m(0.6), 1e-9);
  EXPECT_LT(states[2].position_m.z(), 0);
  EXPECT_THROW(sample_path({}, start, 2, 0), InputError);
  EXPECT_THROW(reference_flight({}, start, std::vector{0.2, 0.1}), InputError);
}

TEST(Rollout, DoesNotAllocate) {
  const std::size_t before = allocations();
  EXPECT_TRUE(roll_serve({}, topspin_serve).valid());
  EXPECT_EQ(allocations(), before);
}

}  // namespace
}  // namespace ttserve
