#pragma once

#include <optional>
#include <span>

#include "sim/drive_response.hpp"

// The arm's drives, as a dead time and a first-order filter that all joints share.

namespace ttserve {

inline constexpr double max_smoothing_s = 0.05;
/// A slower motion hides the smoothing.
inline constexpr double least_speed_for_smoothing = 0.5;

struct Drives {
  double lag_s = absent;         ///< Dead time and smoothing together.
  double smoothing_s = absent;   ///< The filter's time constant.
  double residual_rad = absent;  ///< What the two leave unexplained: the root mean square.
};

/// The curve of constant accelerations through poses that start at rest, one per cycle. The
/// first is at 1.5 cycles. It is their quadratic B-spline, with the spline's own smoothing undone.
Motion curve_through(const Eigen::MatrixXd& poses_rad, double cycle_s);

struct JointSample {
  double time_s;  ///< On the commands' clock.
  JointVector q_rad;
};

/// The drives that best explain measured joints, by least squares; nothing if they hardly moved.
/// `speed` is the rate of the commands' clock. In slow motion, only the lag is found.
std::optional<Drives> identify_drives(const Motion& commands, std::span<const JointSample> measured,
                                      double speed);

}  // namespace ttserve
