#pragma once

#include <nlohmann/json_fwd.hpp>

#include "task/plan.hpp"
#include "task/setup.hpp"

// The physics that a report shows, worked out here so that its Python only draws.

namespace ttserve {

/// The table's size and its restitution curve.
nlohmann::json table_scene(const Table& table);

/// One plan in space and time: the cell, the ball's path, the arm's poses, the joints with their
/// limits and the landing ellipse. Times count from the hit. A part that the plan lacks is null.
nlohmann::json serve_scene(const PlanSetup& method_setup, const Plan& plan);

}  // namespace ttserve
