#include "hw/simulator/simulation.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "sim/input_error.hpp"
#include "sim/random.hpp"

namespace ttserve {

Recording replay_on_simulator(const Playlist& playlist, const RsiOptions& rsi,
                              const SimulatorOptions& options, const CycleObserver& observe) {
  RsiDriver driver(playlist, rsi);
  const double cycle_s = rsi.cycle_s.value_or(controller_cycle_s);
  const MountedRobot& robot = playlist.setup.robot;
  for (const std::optional<JointVector>& pose_rad : {options.start_rad, options.restart_rad}) {
    if (pose_rad && pose_rad->size() != robot.robot.size()) {
      throw InputError(fmt::format(
          "--sim: a pose has {} numbers, but {} has {} joints; rails come first, in metres",
          pose_rad->size(), robot.robot.name, robot.robot.size()));
    }
  }
  SimulatedController controller(
      robot, rsi.dialect, cycle_s, options,
      options.start_rad.value_or(playlist.serves.front().motion().q_rad.col(0)));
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
    if (observe) {
      observe(reply, controller);
    }
  }

  Recording recording = driver.take_recording();
  recording.simulated = true;
  if (!controller.fault().empty()) {
    const bool explains_all = recording.completed() || recording.abort == AbortCause::silent;
    recording.reason = (explains_all ? "" : recording.reason + "; ") +
                       "the simulated controller stopped: " + controller.fault();
  }
  return recording;
}

}  // namespace ttserve
