#pragma once

#include <functional>

#include "hw/rsi/driver.hpp"
#include "hw/simulator/controller.hpp"

namespace ttserve {

/// Sees each cycle as it ends, with the driver's reply, whether or not that reached the controller.
using CycleObserver = std::function<void(std::string_view reply, const SimulatedController&)>;

/// The backend `sim`: the RSI driver against a simulated controller, in virtual time, so that the
/// outcome depends on the arguments alone. A fault of the controller fails the replay.
Recording replay_on_simulator(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, const CycleObserver& observe = {});

}  // namespace ttserve
