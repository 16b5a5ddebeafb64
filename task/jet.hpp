#pragma once

#include "sim/dual.hpp"
#include "sim/world.hpp"

namespace ttserve::serve {

/// A number with its derivatives by the eight unknowns of a serve.
using Jet = Dual<8>;
using JetState = BasicBallState<Jet>;

/// The value of a constraint that does not apply.
inline constexpr double not_imposed = 1e30;

/// A state that depends on no variable.
inline JetState as_constant(const BallState& state) {
  return {state.position_m.cast<Jet>(), state.velocity_m_s.cast<Jet>(),
          state.spin_rad_s.cast<Jet>()};
}

}  // namespace ttserve::serve
