#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "sim/vectors.hpp"

namespace ttserve {

/// Standard deviations of what differs from one real serve to the next.
struct Scatter {
  double toss_position_m = 0.003;  ///< Per axis, like the racket's position and velocity.
  double timing_s = 0.002;         ///< Of the racket against the ball.
  double racket_position_m = 0.001;
  double racket_tilt_rad = 0.3 * rad_per_deg;  ///< About each axis in the blade.
  double racket_velocity_m_s = 0.02;
  double constants_fraction = 0.01;  ///< Of drag, Magnus, and both frictions and restitutions.
};

struct RobustnessOptions {
  Scatter scatter;
  int samples = 200;
  std::uint64_t seed = 1;
  bool robust = false;               ///< Plan for the probability of a valid serve.
  double target_probability = 0.95;  ///< What a robust plan aims for.
};

inline constexpr std::array<std::string_view, 6> error_sources{
    "toss_position", "timing", "racket_position", "racket_tilt", "racket_velocity", "constants"};

struct Robustness {
  double valid_probability = absent;
  double miss_probability = absent;              ///< That the ball misses the blade.
  Vec2 ellipse_axes_m = Vec2::Constant(absent);  ///< The landing's 1-sigma semi-axes, major first.
  double ellipse_angle_rad = absent;             ///< Of the major axis, from +x.
  /// The landing's RMS spread from each of `error_sources` alone.
  std::array<double, error_sources.size()> spread_m{absent, absent, absent, absent, absent, absent};
};

}  // namespace ttserve
