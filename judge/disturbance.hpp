#pragma once

#include <array>
#include <optional>

#include "judge/monte_carlo.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/random.hpp"

namespace ttserve {

/// Where each of `error_sources` starts in a `Disturbance`, and where the last one ends.
inline constexpr std::array<int, error_sources.size() + 1> source_starts{0, 3, 4, 7, 9, 12, 18};

/// The errors of one real serve, each in units of its standard deviation.
using Disturbance = Eigen::Matrix<double, source_starts.back(), 1>;

Disturbance draw_disturbance(Random& random);

/// What becomes of a stroke under one disturbance.
struct DisturbedServe {
  /// From the blade's centre to where the ball meets the blade's plane; absent if it never does.
  Vec3 off_centre_m = Vec3::Constant(absent);
  bool on_blade = false;
  Rollout rollout;     ///< As if the blade had no rim.
  bool valid = false;  ///< Where the options impose doubles, in the right halves too.
};

/// The blade follows the serve's motion if it has one, and else keeps its velocity and normal near
/// the hit. The ball flies on, and they meet where and when it reaches the face.
DisturbedServe disturb(const NominalServe& serve, const Stroke& stroke, const Scatter& scatter,
                       const Disturbance& disturbance);

}  // namespace ttserve
