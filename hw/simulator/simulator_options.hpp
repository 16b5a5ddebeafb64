#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "hw/simulator/lab_options.hpp"
#include "sim/robot/robot.hpp"

namespace ttserve {

/// A simulated controller and arm, and the faults that they are to have. The defaults are a sound
/// set-up. Times "at" count from the first telegram.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the fields go by their meaning.
struct SimulatorOptions {
  double lag_s = 0.024;          ///< From a command to the pose that shows it; at least one cycle.
  double smoothing_s = 0.002;    ///< The part of the lag that is a first-order filter.
  double latency_s = 0.0002;     ///< From a telegram to its reply, which is late after one cycle.
  double jitter_s = 0;           ///< The most that is added to that, at random.
  std::optional<int> ipoc_step;  ///< By default the cycle in milliseconds.
  int timeout_cycles = 100;
  int decimals = 4;
  double clamp_rad = unbounded;    ///< AXISCORR
  double monitor_rad = unbounded;  ///< AXISCORRMON
  bool hold_on = true;
  bool limit_stops = true;
  std::optional<std::string> sensor_type;  ///< By default that of the dialect.
  std::optional<JointVector> start_rad;    ///< By default the start of the first serve.

  bool blank_first = false;  ///< The first telegram holds only IPOC.
  double lose_reply_at_s = unbounded;
  double silence_at_s = unbounded;
  double silence_s = 0.2;
  std::optional<JointVector> restart_rad;  ///< After the silence, a new connection in this pose.
  double interrupt_at_s = unbounded;       ///< As if Ctrl-C were pressed.
  int lost_replies = 1;                    ///< In a row, from `lose_reply_at_s`.

  bool relative = false;  ///< #RELATIVE: the corrections add up.
  /// The AK, from 1 to 6, that drives each axis: negative in the wrong direction, 0 for none.
  std::array<int, 6> wiring{1, 2, 3, 4, 5, 6};
  double rail_at_s = unbounded;     ///< The first external axis outside the model moves.
  double program_at_s = unbounded;  ///< The KRL program begins to turn A1.
  int rail_wiring = 1;              ///< Of the model's rails: -1 is reversed, and 0 dead.
  double rail_clamp_m = unbounded;  ///< AXISCORREXT

  LabOptions lab;
  bool real_time = false;  ///< Over loopback, by this computer's clock.
};

/// Reads settings of the form `lag_ms=30`. Throws InputError that lists the keys.
SimulatorOptions parse_simulator_options(const std::vector<std::string>& settings);

}  // namespace ttserve
