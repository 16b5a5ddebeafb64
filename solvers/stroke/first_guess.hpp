#pragma once

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

/// The paper's start: the racket faces +y and moves along it at 2 m/s.
Guess paper_guess(const ServeProblem& problem);

/// A kind of serve, as a player would choose it before aiming.
struct Family {
  /// The ball's vertical velocity off the racket, from a usual height. A return's flight time
  /// decides its own.
  double rise_m_s = 0;
  double topspin_rps = 0;  ///< On top of the target's spin.
  int side = 0;  ///< Aims short at the left (-1) or right (1) line, and not at the target.
  Branch branch = Branch::either;
};

/// The one start of a local search: it is feasible for the widest range of requests.
inline constexpr Family usual_family{.rise_m_s = 0.7};

/// A stroke of a family, aimed by a rough model of the flight.
Guess aim(const ServeProblem& problem, const Family& family);

}  // namespace ttserve::serve
