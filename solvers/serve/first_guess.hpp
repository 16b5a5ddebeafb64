#pragma once

#include "solvers/serve/serve_problem.hpp"

namespace ttserve::serve {

/// The paper's start: the racket faces +y and moves along it at 2 m/s.
Guess paper_guess(const ServeProblem& problem);

/// A kind of serve, as a player would choose it before aiming.
struct Style {
  double rise_m_s = 0;           ///< The ball's vertical velocity off the racket.
  Vec3 spin_rps = Vec3::Zero();  ///< Off the racket, as far as a stroke can give it.
  Vec2 landing_m = Vec2::Zero();
};

/// A stroke of a style, aimed by a rough flight model.
Guess aim(const ServeProblem& problem, const Style& style);

/// The style that suits most requests.
Style usual_style(const ServeProblem& problem);

}  // namespace ttserve::serve
