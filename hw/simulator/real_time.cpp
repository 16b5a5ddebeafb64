#include "hw/simulator/real_time.hpp"

#include <pthread.h>

#include <chrono>
#include <cmath>
#include <thread>
#include <vector>

#include "hw/simulator/simulation.hpp"
#include "hw/simulator/tracker.hpp"
#include "hw/tracking/listening.hpp"

namespace ttserve {
namespace {

/// Below the reply loop's, and above all else: a real controller has a computer of its own.
constexpr int controller_priority = 70;
constexpr double first_telegram_s = 0.2;

/// The computer's side of the two links.
struct LoopbackPorts {
  UdpSocket robot{{}};
  UdpSocket tracker{{}};
};

/// The reply to the controller's last telegram, unless it takes longer than a cycle.
std::string_view await_reply(const UdpSocket& socket, std::span<char> buffer, double cycle_s) {
  const std::optional<Datagram> reply =
      socket.receive(buffer, static_cast<int>(std::lround(1e3 * cycle_s)));
  return reply ? reply->text : std::string_view();
}

// A controller that has been kept waiting catches up, so that its time stays the computer's.
void run_controller(const std::stop_token& stop, const LoopbackPorts& computer,
                    const Playlist& playlist, const LabOptions& options, double cycle_s,
                    SimulatedController& controller, SimulatedLab* lab) {
  using Seconds = std::chrono::duration<double>;
  const sched_param priority{controller_priority};
  pthread_setschedparam(pthread_self(), SCHED_FIFO, &priority);
  const LoopbackPorts own;
  const UdpSocket stranger({});
  const auto zero = std::chrono::steady_clock::now() + Seconds(first_telegram_s);
  std::optional<SimulatedTracker> tracker;
  if (playlist.options.tracking) {
    tracker.emplace(*lab, options, unix_now_s() + first_telegram_s);
  }
  std::vector<char> buffer(largest_datagram);
  for (int cycle = 0; controller.running() && !stop.stop_requested(); ++cycle) {
    std::this_thread::sleep_until(zero + Seconds(cycle * cycle_s));
    while (own.robot.receive(buffer, 0)) {
    }
    own.robot.send(controller.telegram(), computer.robot.local());
    controller.end_cycle(await_reply(own.robot, buffer, cycle_s));
    if (tracker) {
      tracker->send_until(cycle * cycle_s, [&](const SimulatedTracker::Sent& sent) {
        (sent.by_stranger ? stranger : own.tracker).send(sent.text, computer.tracker.local());
      });
    }
    if (lab != nullptr) {
      lab->end_cycle(controller.pose_rad(), controller.launcher_on());
    }
  }
}

}  // namespace

Recording replay_in_real_time(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, LoopSignals& signals,
                              const std::function<void(const std::string&)>& say) {
  RsiDriver driver(playlist, rsi);
  const double cycle_s = rsi.cycle_s.value_or(controller_cycle_s);
  SimulatedController controller = first_controller(playlist, rsi, options);
  std::optional<SimulatedLab> lab = lab_if_needed(playlist, options.lab, cycle_s);
  std::optional<Tracking> tracking;
  if (playlist.options.tracking) {
    tracking.emplace(playlist, driver.steering(), false);
  }
  const LoopbackPorts computer;
  std::string failure;
  std::jthread robot([&](const std::stop_token& stop) {
    try {
      run_controller(stop, computer, playlist, options.lab, cycle_s, controller,
                     lab ? &*lab : nullptr);
    } catch (const std::exception& error) {
      failure = error.what();
      signals.interrupt = true;
    }
  });
  Recording recording = tracking ? replay_with_tracker(driver, computer.robot, *tracking,
                                                       computer.tracker, signals, say)
                                 : replay_over_udp(driver, computer.robot, signals, say);
  robot.request_stop();
  robot.join();
  add_simulation(failure.empty() ? controller.fault() : failure, lab, recording);
  return recording;
}

}  // namespace ttserve
