#pragma once

#include <optional>

#include "sim/contact.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

// A plan that is made for one cell and played in another. The joints follow the plan, and the
// launcher fires at the planned instant.

namespace ttserve {

/// The speed of a launcher that has only one. Nothing where each plan tells it its own.
std::optional<double> fixed_launch_speed_m_s(const PlanSetup& setup);

/// Whether a setup's plans have motions that a robot can run, and not just strokes.
bool plans_full_motions(const PlanSetup& setup);

enum class Watch { blade_only, whole_arm };

/// How the ball of a valid plan meets the blade of the `real` cell, whose launcher stands and
/// throws as that setup says. A plan without a full motion keeps its stroke and its hit point.
Touch touch_in(const PlanSetup& real, const PlanSetup& planned, const Plan& plan, Watch watch);

}  // namespace ttserve
