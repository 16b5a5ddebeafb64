#pragma once

#include <string>
#include <vector>

#include "solvers/stroke/serve_problem.hpp"

namespace ttserve::serve {

/// What holds a stroke back from its target, in a player's words: the constraints that it breaks,
/// then those that bind, the costliest first, then why its spin is out of reach.
std::vector<std::string> explain_limits(const ServeProblem& problem, const Guess& guess);

}  // namespace ttserve::serve
