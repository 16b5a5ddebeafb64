#pragma once

#include <optional>
#include <string>

#include "task/setup.hpp"

namespace ttserve {

/// What keeps the arm from the ball, such as the launcher under a low hit: it reaches the ball with
/// a level stroke, but at every height that the setup allows each pose is too close to something.
/// Nothing if some pose is clear, or if none reaches the ball.
std::optional<std::string> what_blocks_the_hit(const ArmModel& arm, const PlanSetup& setup);

}  // namespace ttserve
