#pragma once

#include <vector>

#include "scenarios/robots/depth_grid.hpp"
#include "sim/robot/shapes.hpp"

namespace ttserve {

/// Moves capsules that hold a body's skin so that they let it come closer to a plane, such as the
/// table's, from any side. In return they may fill its hollows, by about `hollow_m` at most. They
/// hold the skin only nearly.
std::vector<Capsule> tightened_capsules(const DepthGrid& grid, const std::vector<Capsule>& capsules,
                                        double hollow_m);

}  // namespace ttserve
