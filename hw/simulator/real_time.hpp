#pragma once

#include "hw/rsi/reply_loop.hpp"
#include "hw/simulator/simulator_options.hpp"

namespace ttserve {

/// The backend `rsi` with its threads and sockets, against a simulated controller and tracker on
/// free ports of loopback. It takes as long as the serves do, and shows how this computer keeps up.
Recording replay_in_real_time(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, LoopSignals& signals,
                              const std::function<void(const std::string&)>& say);

}  // namespace ttserve
