#pragma once

#include <optional>
#include <vector>

#include "calibration/calibration.hpp"
#include "calibration/regression.hpp"

namespace ttserve {

/// A tracked flight made ready to fit. Its unknowns are the position, velocity and spin at its
/// first point.
class Track {
 public:
  static constexpr std::size_t least_points = 8;
  static constexpr Channel channel{.dimension = 3, .least_sigma = 1e-4};

  /// Throws InputError on a flight that is too short, or that bounces off something other than the
  /// table. One that begins just before a bounce is taken from there.
  static Track of(const TrackedFlight& flight, const Ball& ball, double surface_z_m = 0);

  /// The height of the lowest point of each valley of a flight.
  static std::vector<double> valley_heights_m(const TrackedFlight& flight);

  static Eigen::VectorXd unknowns_scale();
  /// Spin about the direction of flight hardly shows, so a weak prior keeps it in reason.
  static Eigen::VectorXd unknowns_prior_sigma();

  /// The part before the first bounce; nothing if it is too short, or if there is no bounce.
  [[nodiscard]] std::optional<Track> before_bounce() const;

  [[nodiscard]] Track lowered(double by_m) const;

  /// The unknowns that fit best under given constants.
  [[nodiscard]] Eigen::VectorXd fit_start(const World& world) const;

  /// Predicted less measured, three rows per point. The start's height is above the surface.
  [[nodiscard]] Eigen::VectorXd residuals(const World& world, const Eigen::VectorXd& start,
                                          double surface_z_m = 0) const;

  [[nodiscard]] const std::vector<Vec3>& positions_m() const { return positions_m_; }
  /// The point nearest to each bounce; never the first or the last.
  [[nodiscard]] const std::vector<std::size_t>& bounces() const { return bounces_; }

 private:
  Track(const TrackedFlight& flight, std::size_t from, std::size_t to,
        std::vector<std::size_t> bounces);

  [[nodiscard]] Eigen::VectorXd refine(const World& world, const Eigen::VectorXd& start) const;

  std::vector<double> times_s_;  ///< From 0.
  std::vector<Vec3> positions_m_;
  std::vector<std::size_t> bounces_;
};

}  // namespace ttserve
