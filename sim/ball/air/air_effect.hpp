#pragma once

// An air effect corrects the paper's law of flight, whose coefficients of drag and lift are
// constant. It is a struct like that of lift_saturation.hpp, listed in air_effects.hpp.

namespace ttserve {

/// What the coefficients may depend on.
template <class Scalar>
struct Airflow {
  Scalar speed_m_s;
  Scalar spin_ratio;  ///< r |ω × v| / |v|²: the surface's speed across the flow, over the flow's.
};

/// Multiples of `Ball::drag_kg_m` and `Ball::magnus_kg`.
template <class Scalar>
struct AirFactors {
  Scalar drag = 1;
  Scalar lift = 1;
};

/// The key of a scenario's `ball` that sets an effect's strength. At 0 the effect is off.
struct AirEffectKey {
  const char* name;
  double lowest;
  double highest;
  const char* help;
};

}  // namespace ttserve
