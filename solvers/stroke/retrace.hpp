#pragma once

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

/// The stroke of a plan, and the durations between its events.
Guess guess_of(const ServePlan& plan);

/// The ball along a planned flight, by the optimiser's own integrator.
struct Retraced {
  BallState launch;
  BallState bounced;  ///< Leaving the first bounce; for a return, the racket.
  BallState at_net;
};

Retraced retrace(const ServeProblem& problem, const Guess& guess);

/// The least gap between the ball's surface and the net's cord, along the arc through `at_net`.
double gap_to_cord_m(const World& world, const BallState& at_net);

}  // namespace ttserve::serve
