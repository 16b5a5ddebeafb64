#pragma once

#include "optim/stagewise/stagewise_solver.hpp"

namespace ttserve {

struct IpoptOutcome {
  int iterations = 0;
  double waited_s = 0;
  /// What Ipopt's return code suggests, should the point prove not to be a solution.
  StagewiseStatus failure = StagewiseStatus::stalled;
};

/// Throws InputError in a build without Ipopt.
void require_ipopt();

/// Moves `point`, which is `feasible` or not, to Ipopt's last iterate. Calls from several threads
/// take turns.
IpoptOutcome run_ipopt(StagewiseProblem& problem, const StagewiseOptions& options,
                       const IterationLog& log, StagewisePoint& point, StagewiseStart start,
                       bool feasible);

}  // namespace ttserve
