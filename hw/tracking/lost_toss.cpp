#include "hw/tracking/lost_toss.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "calibration/tracked_ball.hpp"
#include "sim/ball/flight.hpp"

namespace ttserve {
namespace {

/// The launch of a toss among the positions, once each is changed; absent if there is none.
template <class Change>
PathPoint launch_among(const Ball& ball, const FlightPrior& prior,
                       std::span<const TimedPosition> positions, const Change& change) {
  constexpr double least_seen_s = 0.15;
  BallEstimator estimator(ball);
  estimator.expect(prior);
  for (const TimedPosition& seen : positions) {
    estimator.add({seen.time_s, change(seen.position_m)});
  }
  const BallEstimate estimate = estimator.at(prior.start.time_s);
  return estimate.found && estimate.seen_s.highest - estimate.seen_s.lowest > least_seen_s
             ? passing_height(ball, estimate.ball, prior.start.state.position_m.z())
             : PathPoint{absent};
}

/// A toss from anywhere near, at about that time.
FlightPrior loosened(const Ball& ball, FlightPrior prior) {
  constexpr double place_m = 0.3;
  constexpr double time_s = 0.05;
  const BallState& leaving = prior.start.state;
  Eigen::Matrix<double, 6, 1> by_timing;
  by_timing << leaving.velocity_m_s,
      flight_acceleration(ball, leaving.velocity_m_s, leaving.spin_rad_s);
  prior.covariance += time_s * time_s * by_timing * by_timing.transpose();
  prior.covariance.diagonal().array() += place_m * place_m;
  return prior;
}

std::string fault_of_stream(const StreamCounts& counts) {
  if (counts.flooded) {
    return fmt::format("the tracker floods: it sends over {:g} datagrams a second",
                       TrackerStream::most_datagrams_per_s);
  }
  if (counts.datagrams == 0 && counts.from_strangers == 0) {
    return "the tracker is silent: check that it sends to the address of --tracker";
  }
  if (counts.from_strangers > counts.datagrams && counts.positions < counts.from_strangers / 2) {
    return fmt::format(
        "{} datagrams came from other senders than the one that is heard: send from one socket, "
        "and name its address with --tracker-sender",
        counts.from_strangers);
  }
  if (counts.malformed > counts.positions + counts.mistimed) {
    return R"(the tracker's datagrams are not JSON such as {"time_s": 1766000000.12, )"
           R"("position_m": [0.4, -1.5, 0.62]})";
  }
  if (counts.mistimed > counts.positions) {
    return fmt::format(
        "the tracker's clock is wrong: its stamps are {:.6g} s {} their arrival, but time_s must "
        "be the Unix time of the exposure, in seconds, by this computer's clock",
        std::abs(counts.mistimed_age_s), counts.mistimed_age_s > 0 ? "before" : "after");
  }
  return counts.positions == 0 ? "the tracker sees no ball" : "";
}

std::string fault_of_launch(const PathPoint& expected, const PathPoint& seen) {
  constexpr double notable_place_m = 0.015;
  constexpr double notable_time_s = 0.015;
  const Vec2 aside_m = (seen.state.position_m - expected.state.position_m).head<2>();
  const double late_s = seen.time_s - expected.time_s;
  if (aside_m.norm() > notable_place_m) {
    return fmt::format(
        "the toss is seen ({:+.3f}, {:+.3f}) m from the launcher: check the tracker's frame, and "
        "serve.hit_point_m",
        aside_m.x(), aside_m.y());
  }
  if (std::abs(late_s) > notable_time_s) {
    return fmt::format(
        "the toss is seen {:.0f} ms {}: check the tracker's clock or --tracker-latency-ms, and "
        "--launcher-delay-ms",
        1e3 * std::abs(late_s), late_s > 0 ? "late" : "early");
  }
  const Vec3& velocity_m_s = seen.state.velocity_m_s;
  return fmt::format(
      "the toss is seen to leave at ({:.2f}, {:.2f}, {:.2f}) m/s, not straight up at {:.2f}: check "
      "the launcher's setting, and the tracker's frame",
      velocity_m_s.x(), velocity_m_s.y(), velocity_m_s.z(), expected.state.velocity_m_s.z());
}

}  // namespace

std::string why_toss_was_lost(const Ball& ball, const FlightPrior& expected,
                              std::span<const TimedPosition> positions,
                              const StreamCounts& counts) {
  if (std::string fault = fault_of_stream(counts); !fault.empty()) {
    return fault;
  }
  const FlightPrior loose = loosened(ball, expected);
  const auto launch_in = [&](double unit_m) {
    return launch_among(ball, loose, positions,
                        [unit_m](const Vec3& position) -> Vec3 { return unit_m * position; });
  };
  if (const PathPoint launch = launch_in(1); !std::isnan(launch.time_s)) {
    return fault_of_launch(expected.start, launch);
  }
  constexpr std::array<std::pair<const char*, double>, 3> units{
      {{"millimetres", 0.001}, {"centimetres", 0.01}, {"inches", 0.0254}}};
  for (const auto& [name, unit_m] : units) {
    if (!std::isnan(launch_in(unit_m).time_s)) {
      return fmt::format("the tracker's unit is wrong: it sends {}, not metres", name);
    }
  }
  const Vec3& place_m = expected.start.state.position_m;
  const auto at_rest = std::count_if(positions.begin(), positions.end(), [&](const auto& seen) {
    return (seen.position_m - place_m).norm() < expected.resting_radius_m;
  });
  if (2 * at_rest > std::ssize(positions)) {
    return "the ball is seen only at rest on the launcher: it was not tossed, or not seen in "
           "flight";
  }
  const Vec3 seen_m = positions.empty() ? Vec3::Constant(absent) : positions.front().position_m;
  return fmt::format(
      "no toss is seen above the launcher at ({:.3f}, {:.3f}, {:.3f}) m, and the first of {} "
      "positions is ({:.4g}, {:.4g}, {:.4g}): check that the tracker's frame has z up and its "
      "origin at the centre of the table's surface",
      place_m.x(), place_m.y(), place_m.z(), positions.size(), seen_m.x(), seen_m.y(), seen_m.z());
}

}  // namespace ttserve
