#pragma once

#include <vector>

#include "scenarios/robots/surface.hpp"
#include "sim/robot/shapes.hpp"

namespace ttserve {

/// A few capsules that hold every triangle of a surface, and stick out of its body as little as
/// they can. Their figures are whole tenths of a millimetre.
std::vector<Capsule> fit_capsules(const Surface& surface);

}  // namespace ttserve
