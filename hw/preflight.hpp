#pragma once

#include <optional>
#include <string>
#include <vector>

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

/// What a user must hear of serves that have passed: margins that are partly lost, and
/// motions that were not stored.
std::vector<std::string> cautions(const Playlist& playlist);

/// A warning for whoever takes a motion to a real arm, if the model lacks friction.
std::optional<std::string> understated_torques(const Robot& robot);

/// Why a launcher that stays as it is set cannot toss for all the serves.
std::optional<std::string> different_tosses(const Playlist& playlist);

}  // namespace ttserve
