#pragma once

#include <string>

#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// The cell as a MuJoCo model, with a keyframe for each node of the plan's full motion. The
/// scenario's text goes into it, for whoever wants our air and impacts.
std::string mjcf_model(const PlanSetup& setup, const Plan& plan, const std::string& scenario_json);

}  // namespace ttserve
