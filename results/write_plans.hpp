#pragma once

#include <string>
#include <vector>

#include "results/files/output_file.hpp"
#include "scenarios/scenario.hpp"
#include "task/plan.hpp"

namespace ttserve {

struct MethodPlans {
  std::string method;  ///< One of the scenario's; empty for its only one.
  std::vector<Plan> plans;
};

/// Writes a few plans as a results file, and commits it. Every method has plans for the same
/// targets, and the stored scenario is narrowed to these methods and targets, so that it runs them
/// again. A motion is empty or of its method's `motion_shape`.
///
///     write_plans(output, scenario, {{method.name, {plan}}});
void write_plans(OutputFile& output, const Scenario& scenario,
                 const std::vector<MethodPlans>& methods);

/// The scenario with only one of its methods.
Scenario with_only_method(const Scenario& scenario, const std::string& method);

}  // namespace ttserve
