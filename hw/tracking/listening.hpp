#pragma once

#include "hw/rsi/reply_loop.hpp"
#include "hw/tracking/tracking.hpp"

namespace ttserve {

/// `replay_over_udp`, with a thread beside it that reads a tracker's socket and does the tracking.
Recording replay_with_tracker(RsiDriver& driver, const UdpSocket& socket, Tracking& tracking,
                              const UdpSocket& tracker_socket, LoopSignals& signals,
                              const std::function<void(const std::string&)>& say);

}  // namespace ttserve
