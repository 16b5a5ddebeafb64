#include "calibration/track.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "calibration/quantile.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// A median of three, against stray points.
double steady_height_m(const std::vector<Vec3>& positions_m, std::size_t i) {
  const std::size_t middle = std::clamp<std::size_t>(i, 1, positions_m.size() - 2);
  return finite_quantile(
      {positions_m[middle - 1].z(), positions_m[middle].z(), positions_m[middle + 1].z()}, 0.5);
}

/// The lowest points of the valleys of the height.
std::vector<std::size_t> find_bounces(const std::vector<Vec3>& positions_m) {
  constexpr double depth_m = 0.015;  // Less than this is noise.
  const auto height_m = [&](std::size_t i) { return steady_height_m(positions_m, i); };
  std::vector<std::size_t> bounces;
  std::size_t turn = 0;
  bool falling = false;
  for (std::size_t i = 1; i < positions_m.size(); ++i) {
    const double onward_m = (height_m(i) - height_m(turn)) * (falling ? -1 : 1);
    if (onward_m > 0) {
      turn = i;
    } else if (onward_m < -depth_m) {
      if (falling) {
        bounces.push_back(turn);
      }
      falling = !falling;
      turn = i;
    }
  }
  return bounces;
}

}  // namespace

Track::Track(const TrackedFlight& flight, std::size_t from, std::size_t to,
             std::vector<std::size_t> bounces)
    : bounces_(std::move(bounces)) {
  for (std::size_t i = from; i < to; ++i) {
    times_s_.push_back(flight.times_s[i] - flight.times_s[from]);
    positions_m_.push_back(flight.positions_m[i]);
  }
  for (std::size_t& bounce : bounces_) {
    bounce -= from;
  }
}

std::vector<double> Track::valley_heights_m(const TrackedFlight& flight) {
  std::vector<double> heights_m;
  if (flight.positions_m.size() >= least_points) {
    for (const std::size_t bounce : find_bounces(flight.positions_m)) {
      heights_m.push_back(steady_height_m(flight.positions_m, bounce));
    }
  }
  return heights_m;
}

Track Track::lowered(double by_m) const {
  Track track = *this;
  for (Vec3& position_m : track.positions_m_) {
    position_m.z() -= by_m;
  }
  return track;
}

Track Track::of(const TrackedFlight& flight, const Ball& ball, double surface_z_m) {
  constexpr std::size_t least_points_before_bounce = 3;
  constexpr double reach_m = 0.15;  // What a ball falls between the frames of a slow camera.
  const std::size_t size = flight.times_s.size();
  std::vector<std::size_t> bounces;
  if (size >= least_points) {
    bounces = find_bounces(flight.positions_m);
  }
  std::size_t from = 0;
  while (!bounces.empty() && bounces.front() < from + least_points_before_bounce) {
    from = bounces.front() + 2;
    bounces.erase(bounces.begin());
  }
  if (from + least_points > size) {
    throw InputError(fmt::format("it has fewer than {} points to fit", least_points));
  }
  for (const std::size_t bounce : bounces) {
    if (const double z_m = steady_height_m(flight.positions_m, bounce);
        std::abs(z_m - surface_z_m - ball.radius_m) > reach_m) {
      throw InputError(
          fmt::format("it turns upward at z = {:.2f} m, but a flight ends before the next hit or "
                      "the floor, and the table's surface is at z = {:.2g}",
                      z_m, surface_z_m));
    }
  }
  return {flight, from, size, std::move(bounces)};
}

Eigen::VectorXd Track::unknowns_scale() {
  return Vec3(0.1, 1, 100).transpose().replicate<3, 1>().reshaped();
}

Eigen::VectorXd Track::unknowns_prior_sigma() {
  return Vec3(unbounded, unbounded, 300).transpose().replicate<3, 1>().reshaped();
}

std::optional<Track> Track::before_bounce() const {
  if (bounces_.empty() || bounces_.front() < least_points) {
    return std::nullopt;
  }
  return Track({"", times_s_, positions_m_}, 0, bounces_.front(), {});
}

Eigen::VectorXd Track::fit_start(const World& world) const {
  if (const std::optional<Track> early = before_bounce()) {
    // The curve of the flight hints at the spin, which decides whether the bounce slides or rolls.
    return refine(world, early->fit_start(world));
  }
  const std::size_t later = (bounces_.empty() ? times_s_.size() : bounces_.front()) / 2;
  const double time_s = times_s_[later];
  const Vec3 fall_m_s(0, 0, world.ball.gravity_m_s2 * time_s / 2);
  Eigen::VectorXd guess(9);
  guess << positions_m_[0], (positions_m_[later] - positions_m_[0]) / time_s + fall_m_s,
      Vec3::Zero();
  guess[2] = std::max(guess[2], bounces_.empty() ? -unbounded : 1.1 * world.ball.radius_m);
  return refine(world, guess);
}

Eigen::VectorXd Track::refine(const World& world, const Eigen::VectorXd& start) const {
  const Regression problem{
      .channels = {channel},
      .residuals = [&](std::size_t /*record*/, const Eigen::VectorXd& /*shared*/,
                       const Eigen::VectorXd& own) { return residuals(world, own); },
      .records = {0},
      .own_scale = unknowns_scale(),
      .own_prior_sigma = unknowns_prior_sigma()};
  return regress(problem, {.own = {start}}).own.front();
}

Eigen::VectorXd Track::residuals(const World& world, const Eigen::VectorXd& start,
                                 double surface_z_m) const {
  const std::vector<BallState> flown =
      bouncing_flight(world, {start.head<3>(), start.segment<3>(3), start.tail<3>()},
                      static_cast<int>(bounces_.size()), times_s_);
  Eigen::VectorXd misses_m(3 * flown.size());
  for (std::size_t i = 0; i < flown.size(); ++i) {
    misses_m.segment<3>(3 * static_cast<Eigen::Index>(i)) =
        flown[i].position_m + surface_z_m * Vec3::UnitZ() - positions_m_[i];
  }
  return misses_m;
}

}  // namespace ttserve
