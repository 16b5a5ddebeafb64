#pragma once

#include <functional>
#include <optional>
#include <string>

#include "hw/rsi/driver.hpp"
#include "hw/simulator/controller.hpp"
#include "hw/simulator/lab.hpp"

namespace ttserve {

/// Sees each cycle as it ends, with the driver's reply, whether or not that reached the controller.
using CycleObserver = std::function<void(std::string_view reply, const SimulatedController&)>;

/// The backend `sim`: the RSI driver against a simulated controller, in virtual time, so that the
/// outcome depends on the arguments alone. A fault of the controller fails the replay.
Recording replay_on_simulator(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, const CycleObserver& observe = {});

// What that shares with a replay in real time.

SimulatedController first_controller(const Playlist& playlist, const RsiOptions& rsi,
                                     const SimulatorOptions& options);

/// A ball is played only for a tracker, or where the lab was given a setting.
std::optional<SimulatedLab> lab_if_needed(const Playlist& playlist, const LabOptions& options,
                                          double cycle_s);

/// Adds the controller's fault, if it had one, and what became of the lab's balls.
void add_simulation(const std::string& fault, const std::optional<SimulatedLab>& lab,
                    Recording& recording);

}  // namespace ttserve
