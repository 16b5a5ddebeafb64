#pragma once

#include "scenarios/findings.hpp"
#include "scenarios/targets.hpp"
#include "solvers/setup.hpp"

// What no single key's rule can tell: sure mistakes fail, and likely ones get a warning.

namespace ttserve {

/// Everything but the robot.
void check_setup(const PlanSetup& setup, const Findings& findings);

void check_targets(const Targets& targets, const Table& table, const Findings& findings);

}  // namespace ttserve
