#pragma once

#include "sim/ball/air/air_effect.hpp"
#include "sim/world.hpp"

namespace ttserve {

/// Measured lift grows with the spin only at first, and then levels off.
struct LiftSaturation {
  static constexpr AirEffectKey key{
      "magnus_saturation", 0, 1000,
      "c: makes the lift level off at high spin. It divides k_m by 1 + c S, with the spin ratio "
      "S = r |ω × v| / |v|². At 0 the lift is the paper's."};
  /// Optional. Without a field of its own, the strength is kept in `Ball::air_strengths`.
  static constexpr double Ball::*field = &Ball::magnus_saturation;
  /// Whether it changes the flight of a ball that does not spin, such as a toss.
  static constexpr bool acts_without_spin = false;

  template <class Scalar>
  static void apply(double strength, const Airflow<Scalar>& flow, AirFactors<Scalar>& factors) {
    factors.lift /= 1.0 + strength * flow.spin_ratio;
  }
};

}  // namespace ttserve
