#pragma once

#include "optim/nlp/solver.hpp"
#include "solvers/trajectory/path_program.hpp"

namespace ttserve::trajectory {

/// The reference: Ipopt on the same program, with every node's figures as unknowns. It leaves its
/// last iterate in `iterate`, evaluated, and adds its wait for the lock to `waited_s`.
nlp::Summary solve_with_ipopt(PathProgram& program, PathIterate& iterate,
                              const nlp::Settings& settings, double& waited_s);

}  // namespace ttserve::trajectory
