#pragma once

#include "optim/nlp/problem.hpp"
#include "sim/dual.hpp"
#include "sim/world.hpp"
#include "task/jet.hpp"

namespace ttserve::serve {

static_assert(std::is_same_v<Jet, Dual<nlp::small_width>>);

/// Flies a ball for a positive time, in equal steps of the classical Runge-Kutta scheme.
void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps);

/// The same without derivatives.
BallState fly_rk4(const Ball& ball, const BallState& start, double duration_s, int steps);

/// The ball at the top of its flight, to about 0.1 mm; the start itself if it does not rise.
JetState fly_to_peak(const Ball& ball, const JetState& start);

}  // namespace ttserve::serve
