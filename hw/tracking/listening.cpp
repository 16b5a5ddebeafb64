#include "hw/tracking/listening.hpp"

#include <pthread.h>

#include <chrono>
#include <thread>
#include <vector>

namespace ttserve {
namespace {

void listen_to_tracker(const std::stop_token& stop, Tracking& tracking, const UdpSocket& socket,
                       const LoopSignals& signals) {
  constexpr int most_at_once = 64;
  constexpr int wait_ms = 1;
  std::vector<char> buffer(largest_datagram);
  bool gave_way = false;
  while (!stop.stop_requested()) {
    // Any ordinary thread displaces an idle one at once, as a real-time thread does an ordinary
    // one.
    if (signals.lacks_priority && !gave_way) {
      const sched_param none{};
      pthread_setschedparam(pthread_self(), SCHED_IDLE, &none);
      gave_way = true;
    }
    for (int count = 0; count < most_at_once; ++count) {
      const std::optional<Datagram> datagram = socket.receive(buffer, count == 0 ? wait_ms : 0);
      if (!datagram) {
        break;
      }
      tracking.hear(datagram->text, datagram->sender,
                    {signals.now_s() - datagram->queued_s, unix_now_s() - datagram->queued_s});
    }
    tracking.tick(signals.now_s());
  }
}

}  // namespace

Recording replay_with_tracker(RsiDriver& driver, const UdpSocket& socket, Tracking& tracking,
                              const UdpSocket& tracker_socket, LoopSignals& signals,
                              const std::function<void(const std::string&)>& say) {
  std::jthread listener([&](const std::stop_token& stop) {
    listen_to_tracker(stop, tracking, tracker_socket, signals);
  });
  Recording recording = replay_over_udp(driver, socket, signals, say);
  listener.request_stop();
  listener.join();
  recording.tracking = tracking.take_record();
  return recording;
}

}  // namespace ttserve
