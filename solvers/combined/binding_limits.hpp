#pragma once

#include <string>
#include <vector>

#include "solvers/combined/combined_problem.hpp"
#include "solvers/trajectory/path_solver.hpp"

namespace ttserve::combined {

/// The limits of ball, toss and arm that bind at a solver's last answer, in a player's words and
/// the costliest first; then why its spin is out of reach.
std::vector<std::string> binding_limits(const ArmModel& arm, const CombinedProblem& problem,
                                        const trajectory::PathSolver& solver);

}  // namespace ttserve::combined
