#include "calibration/calibration.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::SizeIs;

/// Unlike the defaults in every constant that a fit can change, but for the knee's sharpness.
const World lab{.ball = {.drag_kg_m = 3.3e-4, .magnus_kg = 4.1e-6},
                .table = {.friction = 0.22,
                          .restitution = 0.89,
                          .restitution_knee_m_s = 3,
                          .restitution_slope_s_m = -0.03},
                .racket = {0.84, 0.015, 1.7e-3, 1.2e-5}};

const FittedConstant& constant_named(const Calibration& fit, std::string_view key) {
  for (const FittedConstant& constant : fit.constants) {
    if (constant.key == key) {
      return constant;
    }
  }
  throw std::out_of_range(std::string(key));
}

/// The truth is within four standard errors, and these are small enough to mean something.
void expect_recovered(const Calibration& fit, const std::string& key, double truth, double share) {
  const FittedConstant& constant = constant_named(fit, key);
  EXPECT_NEAR(constant.value, truth, 4 * constant.standard_error) << key;
  EXPECT_LT(constant.standard_error, share * std::abs(truth)) << key;
}

std::vector<TableImpact> table_impacts(Random& random, int count, double fastest_m_s,
                                       double noise_m_s, double plateau = 0.89) {
  std::vector<TableImpact> impacts;
  for (int i = 0; i < count; ++i) {
    const double speed = random.uniform(0.5, fastest_m_s);
    const double restitution = plateau - 0.03 * (speed - 3) / (1 + std::exp(-3 * (speed - 3)));
    impacts.push_back({speed, restitution * speed + noise_m_s * random.normal()});
  }
  return impacts;
}

BallState served_ball(Random& random) {
  return {{random.uniform(-0.5, 0.5), -1.5, random.uniform(0.2, 0.7)},
          {random.uniform(-1, 1), random.uniform(3, 8), random.uniform(-4, 0)},
          150 * random.normal3()};
}

/// With velocities that belong to a later instant than their positions.
std::vector<ObservedServe> lab_serves(int count, double delay_s = 0, const World& world = lab) {
  Random random(3);
  const auto noise_m = [&] { return Vec2(0.003 * random.normal3().head<2>()); };
  std::vector<ObservedServe> serves;
  for (int i = 0; i < count; ++i) {
    BallState start = served_ball(random);
    const Rollout rollout = roll_serve(world, start);
    start.velocity_m_s = reference_flight(world.ball, start, std::vector{delay_s})[0].velocity_m_s;
    serves.push_back(
        {start, spot_of(rollout.first_bounce) + noise_m(), spot_of(rollout.landing) + noise_m()});
  }
  return serves;
}

std::vector<TrackedFlight> lab_flights(int count) {
  Random random(5);
  std::vector<TrackedFlight> flights;
  for (int i = 0; i < count; ++i) {
    const BallState start = served_ball(random);
    TrackedFlight flight{"a flight"};
    const double end_s = roll_serve(lab, start).first_bounce->time_s + 0.25;
    for (int frame = 0; frame < 120 * end_s; ++frame) {
      flight.times_s.push_back(frame / 120.0);
    }
    for (const BallState& state : bouncing_flight(lab, start, 1, flight.times_s)) {
      flight.positions_m.emplace_back(state.position_m + 0.001 * random.normal3());
    }
    flight.positions_m[3 + i].z() -= 0.3;  // A reflection.
    flights.push_back(flight);
  }
  return flights;
}

std::vector<RacketImpact> racket_impacts(bool planar) {
  Random random(9);
  std::vector<RacketImpact> impacts;
  for (int i = 0; i < 40; ++i) {
    const Vec3 face(0, 0, i % 2 == 0 ? 1 : -1);
    const BallState before{
        Vec3::Zero(),
        {random.uniform(0, 4), planar ? 0 : random.uniform(-2, 2),
         -face.z() * random.uniform(2, 10)},
        planar ? Vec3(0, 300 * random.normal(), 0) : Vec3(300 * random.normal3())};
    RacketImpact impact{before, strike(lab, before, {face, Vec3::Zero()})};
    impact.after.velocity_m_s += 0.02 * random.normal3();
    impact.after.spin_rad_s += 3 * random.normal3();
    if (planar) {
      impact.before.velocity_m_s.y() = impact.after.velocity_m_s.y() = absent;
    }
    impacts.push_back(impact);
  }
  return impacts;
}

TEST(FitTable, RecoversTheCurveDespiteOutliers) {
  Random random(1);
  std::vector<TableImpact> impacts = table_impacts(random, 300, 9, 0.003);
  for (int i = 0; i < 45; ++i) {
    impacts[i].after_m_s *= 0.5;  // The ball met the table's edge.
  }
  const Calibration fit = fit_table({}, impacts);
  expect_recovered(fit, "table.restitution", 0.89, 0.002);
  expect_recovered(fit, "table.restitution_knee_m_s", 3, 0.02);
  expect_recovered(fit, "table.restitution_slope_s_m", -0.03, 0.01);
  expect_recovered(fit, "table.restitution_sharpness_s_m", 3, 0.1);
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("45 of the 300 bounces")));
  EXPECT_EQ(fit.world.table.restitution, constant_named(fit, "table.restitution").value);
}

TEST(FitTable, StandardErrorIsTheScatterOfRepeatedExperiments) {
  constexpr int repeats = 100;
  Random random(2);
  double squares = 0;
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const Calibration fit = fit_table({}, table_impacts(random, 60, 9, 0.003));
    const FittedConstant& slope = constant_named(fit, "table.restitution_slope_s_m");
    squares += std::pow((slope.value + 0.03) / slope.standard_error, 2);
  }
  EXPECT_NEAR(std::sqrt(squares / repeats), 1, 0.25);
}

TEST(FitTable, HeldOutErrorIsNotFlatteredByTheFit) {
  Random random(4);
  double fitted = 0;
  double held_out = 0;
  for (int repeat = 0; repeat < 30; ++repeat) {
    const FitError error = fit_table({}, table_impacts(random, 12, 9, 0.01)).errors.front();
    fitted += error.fitted / 30;
    held_out += error.held_out / 30;
  }
  const double median_of_noise = 0.6745 * 0.01;
  EXPECT_LT(fitted, median_of_noise);
  EXPECT_GT(held_out, median_of_noise);
}

TEST(FitTable, SlowBouncesTellOnlyThePlateau) {
  Random random(1);
  const Calibration fit = fit_table({}, table_impacts(random, 30, 1.2, 0.005));
  expect_recovered(fit, "table.restitution", 0.89, 0.01);
  EXPECT_EQ(fit.world.table.restitution_slope_s_m, Table{}.restitution_slope_s_m);
  EXPECT_TRUE(std::isnan(constant_named(fit, "table.restitution_slope_s_m").standard_error));
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("cannot determine table.restitution_slope_s_m")));
}

TEST(FitTable, BouncesThatGainEnergyEndAtABound) {
  Random random(1);
  const Calibration fit = fit_table({}, table_impacts(random, 50, 9, 0.005, 1.1));
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("table.restitution to its upper bound")));
  EXPECT_THAT(fit.doubts, Contains(HasSubstr("upper bound")));
  for (int tenths = 0; tenths < 200; ++tenths) {
    EXPECT_LT(table_restitution(fit.world.table, 0.1 * tenths), 1);
  }
}

TEST(FitTable, ThreeBouncesGiveOneConstantAndTwoNone) {
  const Calibration fit = fit_table({}, {{1, 0.9}, {1.2, 1.09}, {1.4, 1.25}});
  EXPECT_NEAR(fit.world.table.restitution, 0.9, 0.01);
  EXPECT_THROW(fit_table({}, {{1, 0.9}, {2, 1.8}}), InputError);
}

TEST(FitTable, AFitThatIsWorseHeldOutThanItsStartIsDoubted) {
  // The start is right, so that five noisy bounces can only lead away from it.
  const World right{.table = {.restitution = 0.9, .restitution_slope_s_m = 0}};
  const Calibration fit = fit_table(right, {{1, 0.88}, {1, 0.92}, {1, 0.87}, {1, 0.93}, {1, 0.9}});
  EXPECT_THAT(fit.doubts, Contains(HasSubstr("worse than the constants that it started from")));
}

TEST(FitTable, DropHeightsAllowForDrag) {
  const Rollout drop = roll_serve(lab, {{0, -1, 2.02}});
  const double apex_s = drop.first_bounce->time_s;
  double rise_m = 0;
  for (const PathPoint& point : sample_path(lab, {{0, -1, 2.02}}, 2, 1e-4)) {
    rise_m = point.time_s > apex_s ? std::max(rise_m, point.state.position_m.z() - 0.02) : 0;
  }
  const TableImpact impact = impact_of_drop(lab.ball, 2, rise_m);
  EXPECT_NEAR(impact.before_m_s, -drop.first_bounce->before.velocity_m_s.z(), 1e-7);
  EXPECT_NEAR(impact.after_m_s, drop.first_bounce->after.velocity_m_s.z(), 1e-6);
}

TEST(FitRacket, RecoversARubberFromPlanarAndSpatialBouncesOnEitherFace) {
  for (const bool planar : {true, false}) {
    const Calibration fit = fit_racket({}, racket_impacts(planar));
    expect_recovered(fit, "racket.restitution", 0.84, 0.01);
    expect_recovered(fit, "racket.restitution_drop_s_m", 0.015, 0.05);
    expect_recovered(fit, "racket.tangential_kg", 1.7e-3, 0.01);
    expect_recovered(fit, "racket.tangential_drop_kg_s_m", 1.2e-5, 0.1);
    EXPECT_THAT(fit.warnings, testing::ElementsAre(HasSubstr("only bound racket.grip")));
    EXPECT_LT(fit.errors.front().held_out, 0.025);
  }
}

TEST(FitServes, RecoversTheConstantsDespiteGapsAndOutliers) {
  std::vector<ObservedServe> serves = lab_serves(50);
  serves[0].landing_m.y() += 1;
  serves[1].first_bounce_m.setConstant(absent);
  serves[2].start.position_m.z() = -1;
  const Calibration fit = fit_serves({}, serves);
  expect_recovered(fit, "ball.drag_kg_m", 3.3e-4, 0.02);
  expect_recovered(fit, "ball.magnus_kg", 4.1e-6, 0.02);
  expect_recovered(fit, "table.friction", 0.22, 0.02);
  expect_recovered(fit, "table.restitution", 0.89, 0.01);
  EXPECT_EQ(fit.world.ball.magnus_saturation, 0);
  EXPECT_THAT(fit.doubts, IsEmpty());
  EXPECT_EQ(fit.records, 49);
  EXPECT_THAT(fit.warnings,
              AllOf(Contains(HasSubstr("left out")), Not(Contains(HasSubstr("delay")))));
  EXPECT_GT(fit.errors.back().before, 0.03);
  EXPECT_LT(fit.errors.back().held_out, 0.005);
}

TEST(FitServes, FindsALiftThatSaturatesAndOneThatDoesNot) {
  World saturating = lab;
  saturating.ball.magnus_kg = 3e-5;
  saturating.ball.magnus_saturation = 6;
  const Calibration fit = fit_serves({}, lab_serves(40, 0, saturating));
  expect_recovered(fit, "ball.magnus_kg", 3e-5, 0.1);
  expect_recovered(fit, "ball.magnus_saturation", 6, 0.15);
  EXPECT_LT(fit.errors.back().held_out, 0.1 * fit.errors.back().before);

  const Calibration back = fit_serves(saturating, lab_serves(40));
  EXPECT_NEAR(back.world.ball.magnus_saturation, 0, 0.1);
  EXPECT_NEAR(back.world.ball.magnus_kg, 4.1e-6, 3e-7);
  EXPECT_THAT(back.doubts, IsEmpty());
}

TEST(FitServes, LandingsInAMirroredFrameEndAtBounds) {
  std::vector<ObservedServe> serves = lab_serves(12);
  for (ObservedServe& serve : serves) {
    serve.landing_m = -serve.landing_m;
  }
  EXPECT_THAT(fit_serves({}, serves).warnings, Contains(HasSubstr("check their units, frame")));
}

TEST(FitServes, FindsADelayOfTheVelocitiesAndAllowsForIt) {
  const std::vector<ObservedServe> serves = lab_serves(30, 0.0125);
  EXPECT_THAT(fit_serves({}, serves).warnings, Contains(HasSubstr("delay of 0.012")));
  const Calibration fit = fit_serves({}, serves, 0.0125);
  expect_recovered(fit, "table.restitution", 0.89, 0.01);
  EXPECT_THAT(fit.warnings, Not(Contains(HasSubstr("delay"))));
}

TEST(FitServes, SaysWhenRollingBouncesOnlyBoundTheFriction) {
  World rough;
  rough.table.friction = 0.8;
  std::vector<ObservedServe> serves;
  for (int i = 0; i < 10; ++i) {
    const BallState start{{0, -1.5, 0.2 + 0.03 * i}, {0, 4 + 0.1 * i, -1}};
    const Rollout rollout = roll_serve(rough, start);
    serves.push_back({start, spot_of(rollout.first_bounce), spot_of(rollout.landing)});
  }
  const Calibration fit = fit_serves({}, serves);
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("table.friction: they speak against 0.3")));
  EXPECT_LT(fit.errors.back().fitted, 1e-4);
}

TEST(FitFlights, RecoversDragAndBounceWithoutKnowingTheSpin) {
  std::vector<TrackedFlight> flights = lab_flights(10);
  flights.push_back({"a glimpse", {0, 0.1}, {Vec3(0, 0, 1), Vec3(0, 1, 1)}});
  const Calibration fit = fit_flights({}, flights);
  expect_recovered(fit, "ball.drag_kg_m", 3.3e-4, 0.03);
  expect_recovered(fit, "ball.magnus_kg", 4.1e-6, 0.1);
  expect_recovered(fit, "table.friction", 0.22, 0.05);
  EXPECT_NEAR(table_restitution(fit.world.table, 3.5), table_restitution(lab.table, 3.5), 0.005);
  EXPECT_THAT(fit.warnings, Contains(HasSubstr("a glimpse is left out")));
}

template <class Move>
std::vector<TrackedFlight> moved_flights(int count, const Move& move) {
  std::vector<TrackedFlight> flights = lab_flights(count);
  for (TrackedFlight& flight : flights) {
    std::transform(flight.positions_m.begin(), flight.positions_m.end(), flight.positions_m.begin(),
                   move);
  }
  return flights;
}

std::vector<TrackedFlight> raised_flights(int count, double by_m) {
  return moved_flights(count, [&](const Vec3& p) { return Vec3(p.x(), p.y(), p.z() + by_m); });
}

TEST(FitFlights, TheTablesHeightIsFoundWithTheRest) {
  for (const double height_m : {-0.01, 0.76}) {
    const Calibration fit = fit_tracker_flights({}, raised_flights(6, height_m));
    EXPECT_NEAR(constant_named(fit, "table height in the data").value, height_m, 1e-3);
    EXPECT_NEAR(table_restitution(fit.world.table, 3.5), table_restitution(lab.table, 3.5), 0.005);
    EXPECT_THAT(fit.warnings, Contains(HasSubstr("origin of z")));
  }
  EXPECT_THAT([&] { fit_flights({}, raised_flights(2, 0.76)); },
              ::testing::ThrowsMessage<InputError>(HasSubstr("turns upward at z = 0.")));
}

TEST(FitFlights, GravityTellsWhichWayIsUp) {
  const Calibration upright = fit_tracker_flights({}, lab_flights(2));
  EXPECT_THAT(upright.warnings, Not(Contains(HasSubstr("is up"))));
  const auto y_up = moved_flights(2, [](const Vec3& p) { return Vec3(p.x(), p.z(), -p.y()); });
  const auto z_down = moved_flights(2, [](const Vec3& p) { return Vec3(p.x(), -p.y(), -p.z()); });
  const auto x_up = moved_flights(2, [](const Vec3& p) { return Vec3(p.z(), p.x(), p.y()); });
  for (const auto& [name, flights] : {std::pair{"y", y_up}, {"-z", z_down}, {"x", x_up}}) {
    const Calibration fit = fit_tracker_flights({}, flights);
    EXPECT_EQ(fit.world.ball.drag_kg_m, upright.world.ball.drag_kg_m) << name;
    EXPECT_THAT(fit.warnings, Contains(HasSubstr(std::string("that ") + name + " is up")));
  }
  const Calibration told = fit_tracker_flights({}, y_up, Vec3::UnitY());
  EXPECT_THAT(told.warnings, SizeIs(upright.warnings.size()));
  EXPECT_EQ(told.world.ball.drag_kg_m, upright.world.ball.drag_kg_m);
}

TEST(FitFlights, FlightsWithoutABounceSayNothingOfTheTable) {
  TrackedFlight lob{"a lob"};
  for (int frame = 0; frame < 60; ++frame) {
    lob.times_s.push_back(0.01 * frame);
  }
  for (const BallState& state :
       reference_flight(lab.ball, {{0, -1, 0.5}, {0, 6, 3}}, lob.times_s)) {
    lob.positions_m.push_back(state.position_m);
  }
  const Calibration fit = fit_flights({}, {lob});
  EXPECT_NEAR(fit.world.ball.drag_kg_m, 3.3e-4, 1e-7);
  EXPECT_EQ(fit.world.table.restitution, Table{}.restitution);
  EXPECT_THAT(fit.warnings, AllOf(Contains(HasSubstr("cannot determine table.friction")),
                                  Contains(HasSubstr("held-out error needs"))));
}

}  // namespace
}  // namespace ttserve
