#include "calibration/tracked_ball.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/flight.hpp"
#include "sim/contact.hpp"

namespace ttserve {

FlightPrior toss_prior(const Ball& ball, const Launcher& launcher, const Launch& launch,
                       const TossScatter& scatter) {
  constexpr double unknown_place_m = 0.004;
  constexpr double unknown_delay_s = 0.003;
  constexpr double unknown_gain = 0.01;
  constexpr double unknown_tilt_rad = 0.2 * rad_per_deg;
  constexpr double resting_radius_m = 0.04;
  const double speed_m_s = toss_of(ball, launcher, launch.speed_m_s).launch_speed_m_s();
  const BallState leaving{launcher.place_m, speed_m_s * Vec3::UnitZ()};
  const double aside_m_s = speed_m_s * std::hypot(scatter.direction_rad, unknown_tilt_rad);
  Eigen::Matrix<double, 6, 1> sigmas;
  sigmas << Vec3::Constant(unknown_place_m), aside_m_s, aside_m_s,
      std::hypot(scatter.speed_m_s, unknown_gain * speed_m_s);
  // A late ball is behind on the same flight.
  Eigen::Matrix<double, 6, 1> by_timing;
  by_timing << leaving.velocity_m_s,
      flight_acceleration(ball, leaving.velocity_m_s, leaving.spin_rad_s);
  by_timing *= std::hypot(scatter.timing_s, unknown_delay_s);
  BallCovariance covariance = by_timing * by_timing.transpose();
  covariance.diagonal() += sigmas.cwiseAbs2();
  return {.start = {launch.time_s, leaving},
          .covariance = covariance,
          .resting_radius_m = resting_radius_m};
}

PathPoint scattered_toss(const Vec3& place_m, const Launch& launch, const TossScatter& scatter,
                         Random& random) {
  const Vec3 errors = random.normal3();
  const Vec3 direction(scatter.direction_rad * errors.x(), scatter.direction_rad * errors.y(), 1);
  const double speed_m_s = launch.speed_m_s + scatter.speed_m_s * errors.z();
  return {launch.time_s + scatter.timing_s * random.normal(),
          {place_m, speed_m_s * direction.normalized()}};
}

// Outliers are from 2 cm to 1 m off, as many in each octave: the near ones are the hard ones.
Vec3 tracked_position_m(const TrackerModel& tracker, const Vec3& place_m, Random& random) {
  Vec3 seen_m = place_m + tracker.noise_m * random.normal3();
  if (random.uniform() < tracker.outlier_share) {
    const double off_m = 0.02 * std::pow(50, random.uniform());
    seen_m += off_m * random.direction();
  }
  return seen_m;
}

PathPoint passing_height(const Ball& ball, PathPoint near, double height_m) {
  constexpr int most_steps = 12;
  constexpr double longest_step_s = 0.1;
  constexpr double passing_m = 1e-7;
  for (int step = 0; step < most_steps && near.state.velocity_m_s.allFinite(); ++step) {
    const double above_m = near.state.position_m.z() - height_m;
    if (std::abs(above_m) < passing_m) {
      return near;
    }
    const double by_s =
        std::clamp(-above_m / near.state.velocity_m_s.z(), -longest_step_s, longest_step_s);
    near = {near.time_s + by_s, flown(ball, near.state, by_s)};
  }
  return {absent, {Vec3::Constant(absent), Vec3::Constant(absent)}};
}

// The first fit keeps well away from the model's bounces, and the second from those of the first.
SeenServe find_bounces(const World& world, std::span<const TimedPosition> positions, double hit_s,
                       const Rollout& expected, double noise_m) {
  constexpr double unknown_m = 0.06;
  constexpr double unknown_m_s = 0.4;
  constexpr double unknown_m_s2 = 0.5;
  constexpr double farthest_unseen_s = 0.08;
  if (!expected.first_bounce || !expected.landing) {
    return {};
  }
  FlightPrior prior{.start = {hit_s + expected.first_bounce->time_s, expected.first_bounce->after},
                    .acceleration_m_s2 = unknown_m_s2,
                    .noise_m = noise_m};
  prior.covariance.diagonal() << Vec3::Constant(unknown_m * unknown_m),
      Vec3::Constant(unknown_m_s * unknown_m_s);
  PathPoint first = prior.start;
  PathPoint landing{hit_s + expected.landing->time_s};
  BallEstimator estimator(world.ball);
  BallEstimate last;
  for (const double away_s : {0.04, 0.004}) {
    prior.window_s = {first.time_s + away_s, landing.time_s - away_s};
    estimator.expect(prior);
    for (const TimedPosition& seen : positions) {
      estimator.add(seen);
    }
    last = estimator.at(landing.time_s);
    if (!last.found) {
      return {};
    }
    first = passing_height(world.ball, estimator.at(first.time_s).ball, world.ball.radius_m);
    landing = passing_height(world.ball, last.ball, world.ball.radius_m);
  }
  SeenServe seen;
  if (last.seen_s.lowest - first.time_s < farthest_unseen_s) {
    seen.first_bounce_m = first.state.position_m.head<2>();
  }
  if (landing.time_s - last.seen_s.highest < farthest_unseen_s) {
    seen.landing_m = landing.state.position_m.head<2>();
  }
  return seen;
}

}  // namespace ttserve
