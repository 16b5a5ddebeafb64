#pragma once

#include <cstddef>
#include <tuple>
#include <utility>

#include "sim/ball/air/lift_saturation.hpp"

namespace ttserve {

/// Every air effect. A new one goes at the end.
using AirEffects = std::tuple<LiftSaturation>;

/// Calls `visit(effect, strength)` for each, with a reference into a Ball or a const Ball.
template <std::size_t Index = 0, class AnyBall, class Visit>
[[gnu::always_inline]] inline void for_each_air_effect(AnyBall& ball, const Visit& visit) {
  if constexpr (Index < std::tuple_size_v<AirEffects>) {
    using Effect = std::tuple_element_t<Index, AirEffects>;
    if constexpr (requires { Effect::field; }) {
      visit(Effect{}, ball.*Effect::field);
    } else {
      visit(Effect{}, std::get<Index>(ball.air_strengths));
    }
    for_each_air_effect<Index + 1>(ball, visit);
  }
}

template <class Scalar>
AirFactors<Scalar> air_factors(const Ball& ball, const Airflow<Scalar>& flow) {
  AirFactors<Scalar> factors;
  for_each_air_effect(ball, [&](auto effect, double strength) {
    if (strength != 0) {
      effect.apply(strength, flow, factors);
    }
  });
  return factors;
}

/// Whether both factors are 1 in any flight, as in the paper.
inline bool has_constant_coefficients(const Ball& ball) {
  bool constant = true;
  for_each_air_effect(ball, [&](auto, double strength) { constant = constant && strength == 0; });
  return constant;
}

/// Whether they are 1 for a ball that does not spin.
inline bool has_constant_drag_without_spin(const Ball& ball) {
  bool constant = true;
  for_each_air_effect(ball, [&](auto effect, double strength) {
    constant = constant && (strength == 0 || !effect.acts_without_spin);
  });
  return constant;
}

}  // namespace ttserve
