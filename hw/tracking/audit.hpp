#pragma once

#include <vector>

#include "hw/playlist.hpp"
#include "hw/recording.hpp"

namespace ttserve {

/// How near the commands that were sent in a stroke, or its brake, came to the cell's limits.
struct AuditedStroke {
  /// The largest share of a range, speed, acceleration, jerk or usable torque, by differences of
  /// the commands.
  double limit_share = absent;
  double spare_m = absent;  ///< The least that a clearance was beyond its margin.
};

/// One for each serve. It reads nothing but the recorded commands, so it checks all that made them.
std::vector<AuditedStroke> audit_commands(const Playlist& playlist, const Recording& recording);

}  // namespace ttserve
