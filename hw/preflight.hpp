#pragma once

#include <optional>
#include <string>

#include "hw/playlist.hpp"

namespace ttserve {

/// Why a plan must not go to a robot, naming the joint and the time where there is one; nothing if
/// it may. The plan's own verdicts can only refuse it: everything is worked out again.
std::optional<std::string> preflight(const PlanSetup& setup, const Plan& plan);

/// The first refusal among the serves, with its case.
std::optional<std::string> preflight(const Playlist& playlist);

}  // namespace ttserve
