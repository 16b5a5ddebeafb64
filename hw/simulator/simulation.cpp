#include "hw/simulator/simulation.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "hw/simulator/tracker.hpp"
#include "hw/tracking/tracking.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"

namespace ttserve {

SimulatedController first_controller(const Playlist& playlist, const RsiOptions& rsi,
                                     const SimulatorOptions& options) {
  const MountedRobot& robot = playlist.setup.robot;
  for (const std::optional<JointVector>& pose_rad : {options.start_rad, options.restart_rad}) {
    if (pose_rad && pose_rad->size() != robot.robot.size()) {
      throw InputError(fmt::format(
          "--sim: a pose has {} numbers, but {} has {} joints; rails come first, in metres",
          pose_rad->size(), robot.robot.name, robot.robot.size()));
    }
  }
  return {robot, rsi.dialect, rsi.cycle_s.value_or(controller_cycle_s), options,
          options.start_rad.value_or(playlist.serves.front().motion().q_rad.col(0))};
}

std::optional<SimulatedLab> lab_if_needed(const Playlist& playlist, const LabOptions& options,
                                          double cycle_s) {
  if (!options.asked_for && !playlist.options.tracking) {
    return std::nullopt;
  }
  return SimulatedLab(playlist, options, cycle_s);
}

void add_simulation(const std::string& fault, const std::optional<SimulatedLab>& lab,
                    Recording& recording) {
  if (lab) {
    recording.truth = lab->serves();
  }
  if (!fault.empty()) {
    const bool explains_all = recording.completed() || recording.abort == AbortCause::silent;
    recording.reason = (explains_all ? "" : recording.reason + "; ") +
                       "the simulated controller stopped: " + fault;
  }
}

Recording replay_on_simulator(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, const CycleObserver& observe) {
  RsiDriver driver(playlist, rsi);
  const double cycle_s = rsi.cycle_s.value_or(controller_cycle_s);
  const MountedRobot& robot = playlist.setup.robot;
  SimulatedController controller = first_controller(playlist, rsi, options);
  std::optional<SimulatedLab> lab = lab_if_needed(playlist, options.lab, cycle_s);
  constexpr double unix_zero_s = 1.766e9;
  std::optional<SimulatedTracker> tracker;
  std::optional<Tracking> tracking;
  if (playlist.options.tracking) {
    tracker.emplace(*lab, options.lab, unix_zero_s);
    tracking.emplace(playlist, driver.steering(), true);
  }
  const SimulatedTracker::Send hear = [&](const SimulatedTracker::Sent& sent) {
    const Endpoint bridge{playlist.options.tracking->sender.value_or(loopback_address),
                          static_cast<std::uint16_t>(sent.by_stranger ? 2 : 1)};
    tracking->hear(sent.text, bridge, {sent.time_s, unix_zero_s + sent.time_s});
  };
  const Endpoint sender{rsi.controller.value_or(loopback_address), usual_port(rsi.dialect)};
  bool restart_to_come = options.restart_rad.has_value();
  Random random(1);
  double arrival_s = 0;

  for (int cycle = 0; !driver.finished(); ++cycle) {
    const double time_s = cycle * cycle_s;
    const auto past = [&](double at_s) { return time_s + cycle_s / 2 > at_s; };
    const bool silence_over = past(options.silence_at_s + options.silence_s);
    if (restart_to_come && silence_over) {
      controller =
          SimulatedController(robot, rsi.dialect, cycle_s, options, *options.restart_rad, 0);
      restart_to_come = false;
    }
    if (past(options.interrupt_at_s)) {
      driver.interrupt();
    }
    std::string_view reply;
    const double delay_s = options.latency_s + random.uniform(0, options.jitter_s);
    arrival_s = std::max(arrival_s, time_s + delay_s);
    if (controller.running() && (silence_over || !past(options.silence_at_s))) {
      reply = driver.answer(controller.telegram(), sender, arrival_s);
      driver.replied(reply.empty() ? absent : delay_s);
    }
    const bool lost = past(options.lose_reply_at_s) &&
                      !past(options.lose_reply_at_s + options.lost_replies * cycle_s);
    controller.end_cycle(lost || delay_s >= cycle_s ? std::string_view() : reply);
    driver.tick(arrival_s);
    if (tracking) {
      tracker->send_until(arrival_s, hear);
      tracking->tick(arrival_s);
    }
    if (lab) {
      lab->end_cycle(controller.pose_rad(), controller.launcher_on());
    }
    if (observe) {
      observe(reply, controller);
    }
  }

  Recording recording = driver.take_recording();
  recording.simulated = true;
  if (tracking) {
    recording.tracking = tracking->take_record();
  }
  add_simulation(controller.fault(), lab, recording);
  return recording;
}

}  // namespace ttserve
