#pragma once

#include <span>

#include "sim/robot/cell.hpp"
#include "task/jet.hpp"

namespace ttserve::serve {

/// The least room that a ball has beside, under or over the boxes that it passes on its way down to
/// the table's plane, less a margin; at most half a metre. It must stay under a box that
/// hangs, and over one that stands, so that a ball which is inside one is shown the way out.
Jet obstacle_gap_m(const Ball& ball, const JetState& start, std::span<const Box> obstacles);

}  // namespace ttserve::serve
