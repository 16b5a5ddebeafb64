#pragma once

#include "judge/monte_carlo.hpp"
#include "solvers/stroke/serve_planner.hpp"

namespace ttserve {

/// The cheapest serve found that is valid with the target probability, or else the likeliest one.
/// It never sees the samples of the assessment.
ServePlan plan_robustly(const NominalServe& serve, const RobustnessOptions& options,
                        const IterationLog& log = {});

}  // namespace ttserve
