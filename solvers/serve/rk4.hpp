#pragma once

#include "sim/dual.hpp"
#include "sim/world.hpp"
#include "solvers/nlp/problem.hpp"

namespace ttserve::serve {

/// A number with its derivatives by the eight unknowns of a serve.
using Jet = Dual<nlp::small_width>;
using JetState = BasicBallState<Jet>;

/// Flies a ball for a positive time, in equal steps of the classical Runge-Kutta scheme.
void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps);

/// The same without derivatives.
BallState fly_rk4(const Ball& ball, const BallState& start, double duration_s, int steps);

}  // namespace ttserve::serve
