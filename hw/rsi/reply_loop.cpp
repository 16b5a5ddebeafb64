#include "hw/rsi/reply_loop.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <sys/mman.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <thread>

namespace ttserve {
namespace {

constexpr int reply_priority = 80;
constexpr int loop_wait_ms = 10;

std::string progress_in_words(ReplayPhase phase, int serve) {
  switch (phase) {
    case ReplayPhase::probe:
      return "probing the controller";
    case ReplayPhase::approach:
      return "approaching the start";
    case ReplayPhase::stroke:
      return fmt::format("serve {}", serve + 1);
    case ReplayPhase::brake:
      return "braking";
    case ReplayPhase::hold:
      return "holding";
    default:
      return {};
  }
}

void ask_for_real_time(std::jthread& thread, LoopSignals& signals,
                       const std::function<void(const std::string&)>& say) {
  const sched_param priority{reply_priority};
  if (const int error = pthread_setschedparam(thread.native_handle(), SCHED_FIFO, &priority)) {
    signals.lacks_priority = true;
    say(fmt::format(
        "real-time priority was refused ({}), so replies may be late: raise rtprio to {} in "
        "/etc/security/limits.conf",
        std::strerror(error), reply_priority));
  }
  if (mlockall(MCL_CURRENT) != 0) {
    say(fmt::format(
        "locking the memory was refused ({}), so paging may delay replies: raise memlock in "
        "/etc/security/limits.conf",
        std::strerror(errno)));
  }
}

}  // namespace

void reply_loop(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals) {
  std::array<char, largest_datagram> buffer{};
  while (!driver.finished()) {
    const std::optional<Datagram> datagram = socket.receive(buffer, loop_wait_ms);
    const double read_s = signals.now_s();
    if (signals.interrupt) {
      driver.interrupt();
    }
    if (datagram) {
      const std::string_view reply = driver.answer(datagram->text, datagram->sender, read_s);
      if (!reply.empty()) {
        socket.send(reply, datagram->sender);
        driver.replied(datagram->queued_s + signals.now_s() - read_s);
      }
    }
    driver.tick(read_s);
    signals.serve = driver.sequencer().serve();
    signals.phase = driver.sequencer().phase();
  }
}

Recording replay_over_udp(RsiDriver& driver, const UdpSocket& socket, LoopSignals& signals,
                          const std::function<void(const std::string&)>& say) {
  std::atomic<bool> done = false;
  std::jthread loop([&] {
    reply_loop(driver, socket, signals);
    done = true;
  });
  try {
    ask_for_real_time(loop, signals, say);
    say(fmt::format("listening on {}: start the KRL program now", socket.local().text()));
    for (std::string said; !done; std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
      const std::string progress = progress_in_words(signals.phase, signals.serve);
      if (!progress.empty() && progress != said) {
        say(said = progress);
      }
    }
  } catch (const std::exception&) {
    // Nobody is told any more what the arm does, so it stops; the recording is still wanted.
    signals.interrupt = true;
  }
  loop.join();
  munlockall();
  return driver.take_recording();
}

}  // namespace ttserve
