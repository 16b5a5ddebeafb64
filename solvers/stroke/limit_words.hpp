#pragma once

#include <string>
#include <vector>

#include "solvers/stroke/serve_problem.hpp"

// The parts of "Limited by", for a planner that has multipliers of its own.

namespace ttserve::serve {

/// A constraint of a posed problem.
struct Limit {
  int id;       ///< Its row, or its variable's bound: as nlp::Shape numbers the multipliers.
  double give;  ///< As `Constraint::give`.
  std::string words;
};

/// One for each bound on the racket's speed, and each inequality but `row::contact_branch`.
std::vector<Limit> all_limits(const ServeProblem& problem);

/// Appends the physics that keeps a stroke from its spin, and that no constraint stands for.
void explain_spin(const ServeProblem& problem, const Guess& guess, std::vector<std::string>& words);

}  // namespace ttserve::serve
