#pragma once

#include <optional>

#include "task/setup.hpp"

namespace ttserve {

/// A pose of rest, in whole degrees, for a robot that has none: a back-swing from the pose in which
/// it best plays a plain serve at the hit point, or a pose near that which is clear of the cell.
/// Where the hit point is out of reach, the same for the middle of each range.
JointVector choose_home_rad(const PlanSetup& setup);

/// The same, but nothing where the hit point is out of reach.
std::optional<JointVector> find_back_swing_rad(const PlanSetup& setup);

}  // namespace ttserve
