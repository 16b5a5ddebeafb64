#pragma once

#include <atomic>
#include <functional>
#include <string>

#include "hw/rsi/driver.hpp"
#include "hw/rsi/udp_socket.hpp"

namespace ttserve {

/// What the reply loop shares with other threads and with signal handlers.
struct LoopSignals {
  std::atomic<bool> interrupt = false;
  std::atomic<ReplayPhase> phase = ReplayPhase::connecting;
  std::atomic<int> serve = 0;
};

/// Answers telegrams until the driver has finished. It waits for nothing but the next telegram.
void reply_loop(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals);

/// The backend `rsi`. It runs the reply loop on a thread of its own, and asks for real-time
/// priority and locked memory. The calling thread passes on to `say` what was refused, and the
/// progress.
Recording replay_over_udp(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals,
                          const std::function<void(const std::string&)>& say);

}  // namespace ttserve
