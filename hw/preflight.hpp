#pragma once

#include <optional>
#include <string>

#include "hw/playlist.hpp"

namespace ttserve {

/// Why a plan must not go to a robot, naming the joint and the time where there is one; nothing if
/// it may. The plan's own verdicts can only refuse it: everything is worked out again.
std::optional<std::string> preflight(const PlanSetup& setup, const Plan& plan);

/// The same in the playlist's cell, which may not be the one that the serve was planned for.
std::optional<std::string> preflight(const Playlist& playlist, const ChosenServe& serve);

/// The same for commands that were shaped from a serve that has passed. They keep the same limits
/// and clearances; the ball meets the arm as drives with that smoothing will move it.
std::optional<std::string> preflight(const Playlist& playlist, const ChosenServe& serve,
                                     const Motion& commands, double smoothing_s);

/// The first refusal among the serves, with its case.
std::optional<std::string> preflight(const Playlist& playlist);

/// Why a launcher that stays as it is set cannot toss for all the serves.
std::optional<std::string> different_tosses(const Playlist& playlist);

}  // namespace ttserve
