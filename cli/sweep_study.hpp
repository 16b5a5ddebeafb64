#pragma once

#include "cli/sweep_arguments.hpp"

// A scenario with an `integrator_study` has no cases to plan: `sweep` runs the study instead.

namespace ttserve {

/// It saves nothing on the way, so --resume starts afresh unless the output is finished.
void sweep_study(const Scenario& scenario, const SweepArguments& line);

void print_study_estimate(const Scenario& scenario);

/// Throws InputError if the scenario is a study, for which `what` makes no sense.
void refuse_study(const Scenario& scenario, const std::string& what);

}  // namespace ttserve
