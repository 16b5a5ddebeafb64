#pragma once

#include <atomic>
#include <chrono>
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
  std::atomic<bool> lacks_priority = false;
  const std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();

  /// The reply loop's clock.
  [[nodiscard]] double now_s() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
};

/// Answers telegrams until the driver has finished. It waits for nothing but the next telegram.
void reply_loop(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals);

/// The backend `rsi`. It runs the reply loop on a thread of its own, and asks for real-time
/// priority and locked memory. The calling thread passes on to `say` what was refused, and the
/// progress.
Recording replay_over_udp(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals,
                          const std::function<void(const std::string&)>& say);

}  // namespace ttserve
