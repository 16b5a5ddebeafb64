#pragma once

#include <optional>

#include "task/setup.hpp"

namespace ttserve {

/// A pose of rest, in whole degrees, for a robot that has none: a back-swing from the pose in which
/// it best plays a plain serve at the hit point, clear of the cell if there is such a pose. Where
/// the hit point is out of reach, the middle of each range.
JointVector choose_home_rad(const PlanSetup& setup);

/// The same, but nothing where the hit point is out of reach.
std::optional<JointVector> find_back_swing_rad(const PlanSetup& setup);

}  // namespace ttserve
