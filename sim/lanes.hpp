#pragma once

#include <cmath>
#include <utility>

#include "sim/vectors.hpp"

namespace ttserve {

/// Doubles that take every arithmetic operation side by side. The compiler maps them to whatever
/// vector registers the target has.
#ifdef __AVX512F__
inline constexpr int lane_count = 8;
#else
inline constexpr int lane_count = 4;
#endif
using Lanes = double __attribute__((vector_size(lane_count * sizeof(double))));

template <class Value, int... Lane>
Lanes lanes_of(const Value& value, std::integer_sequence<int, Lane...> /*lanes*/) {
  return Lanes{value(Lane)...};
}

/// Lane k holds `value(k)`.
template <class Value>
Lanes lanes_of(const Value& value) {
  return lanes_of(value, std::make_integer_sequence<int, lane_count>());
}

inline std::pair<double, double> sine_and_cosine(double angle_rad) {
  return {std::sin(angle_rad), std::cos(angle_rad)};
}

/// Within 1e-15 for any angle that a joint can have. The C library has no vector form that it
/// promises; this one sums the series of a quarter of the angle, and doubles it twice.
inline std::pair<Lanes, Lanes> sine_and_cosine(Lanes angle_rad) {
  constexpr double rounder = 0x1.8p52;
  constexpr double turn_remainder_rad = 2.4492935982947064e-16;  // 2 pi less its nearest double.
  const Lanes turns = (angle_rad * (1 / rad_per_turn) + rounder) - rounder;
  const Lanes quarter = (angle_rad - turns * rad_per_turn - turns * turn_remainder_rad) * 0.25;
  const Lanes square = quarter * quarter;
  Lanes sine = Lanes{} + 1.0;
  Lanes cosine = sine;
#pragma GCC unroll 8
  for (int power = 16; power > 0; power -= 2) {
    sine = 1.0 - sine * (square * (1.0 / (power * (power + 1))));
    cosine = 1.0 - cosine * (square * (1.0 / (power * (power - 1))));
  }
  sine *= quarter;
  for (int doubling = 0; doubling < 2; ++doubling) {
    const Lanes doubled_sine = 2.0 * sine * cosine;
    cosine = 1.0 - 2.0 * sine * sine;
    sine = doubled_sine;
  }
  return {sine, cosine};
}

}  // namespace ttserve
