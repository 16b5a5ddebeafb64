#pragma once

#include <string>
#include <vector>

#include "task/plan.hpp"
#include "task/setup.hpp"

// A plan in a player's words and units.

namespace ttserve {

/// `limits` are the constraints that hold the serve back; they are shown where it falls short.
std::string plan_text(const PlanSetup& setup, const Plan& plan,
                      const std::vector<std::string>& limits);

std::string alternatives_text(const std::vector<ServeResult>& alternatives, const Stroke& chosen);

}  // namespace ttserve
