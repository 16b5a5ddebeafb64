#pragma once

#include <string>
#include <vector>

#include "hw/playlist.hpp"

namespace ttserve {

/// Commands that, through drives with this smoothing, give the racket its planned state at the hit,
/// as nearly as the limits and clearances allow. They differ from the plan as little as that takes,
/// start and end at rest where it does, and last a little longer. The plan has passed the
/// preflight.
Motion shaped_commands(const Playlist& playlist, const ChosenServe& serve, double smoothing_s);

/// Shapes each serve for the smoothing in the playlist's options. A serve whose shaped commands do
/// not pass the preflight keeps its plan's own, and gets a line in the answer.
std::vector<std::string> shape_for_drives(Playlist& playlist);

}  // namespace ttserve
