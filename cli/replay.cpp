#include <fmt/format.h>

#include <array>
#include <csignal>
#include <ctime>
#include <filesystem>
#include <iostream>
#include <memory>

#include "cli/controller_arguments.hpp"
#include "cli/replay_choice.hpp"
#include "cli/tracker_arguments.hpp"
#include "hw/choice.hpp"
#include "hw/learning.hpp"
#include "hw/preflight.hpp"
#include "hw/replay_text.hpp"
#include "hw/rsi/kuka_robot.hpp"
#include "hw/rsi/reply_loop.hpp"
#include "hw/shaping.hpp"
#include "hw/simulator/real_time.hpp"
#include "hw/simulator/simulation.hpp"
#include "hw/tracking/listening.hpp"
#include "hw/tracking/tracking_text.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct ReplayArguments {
  ChoiceArguments choice;
  ControllerArguments link;
  TrackerArguments tracker;
  std::string backend;
  ReplayOptions replay;
  std::optional<double> lag_ms;
  std::optional<double> smoothing_ms;
  std::string earlier_log;
  bool launcher_follows = false;
  std::optional<double> launcher_delay_ms;
  double following_error_deg = ReplayOptions().max_following_error_rad / rad_per_deg;
  std::string controller;
  double wait_s = RsiOptions().wait_s;
  double timeout_ms = 1e3 * RsiOptions().timeout_s;
  std::vector<std::string> simulator;
  bool yes = false;
  std::string output;
  bool force = false;
};

ReplayOptions replay_options(const ReplayArguments& given, const LabOptions& lab) {
  ReplayOptions options = given.replay;
  options.tracking = given.tracker.options(given.backend == "sim", options.speed);
  // A simulated lab has a ball only if its launcher is fired.
  options.launcher =
      given.link.launcher || (given.backend == "sim" && (options.tracking || lab.asked_for));
  if (given.launcher_delay_ms && !options.launcher) {
    throw InputError("--launcher-delay-ms needs --launcher");
  }
  Drives learnt{0, 0};
  if (!given.earlier_log.empty()) {
    learnt = learn_drives(given.earlier_log);
    fmt::print(stderr,
               "Learnt from {}: a lag of {:.2f} ms with {:.2f} ms of smoothing, which explains the "
               "joints to {:.4f}° (RMS).\n",
               given.earlier_log, 1e3 * learnt.lag_s, 1e3 * learnt.smoothing_s,
               learnt.residual_rad / rad_per_deg);
  }
  options.lag_s = given.lag_ms ? *given.lag_ms / 1e3 : learnt.lag_s;
  options.smoothing_s = given.smoothing_ms ? *given.smoothing_ms / 1e3 : learnt.smoothing_s;
  if (options.smoothing_s > options.lag_s) {
    throw InputError(
        fmt::format("a smoothing of {:.4g} ms is part of the lag, so --lag-ms cannot be {:.4g}",
                    1e3 * options.smoothing_s, 1e3 * options.lag_s));
  }
  options.max_following_error_rad = given.following_error_deg * rad_per_deg;
  options.launcher_delay_s = given.launcher_delay_ms.value_or(0) / 1e3;
  return options;
}

RsiOptions rsi_options(const ReplayArguments& given, const ControllerSettings& link) {
  RsiOptions options{link.dialect, {}, {}, given.wait_s, given.timeout_ms / 1e3};
  if (given.link.cycle_ms) {
    options.cycle_s = link.cycle_ms / 1e3;
  }
  if (!given.controller.empty()) {
    options.controller = parse_address(given.controller);
  }
  if (given.backend == "rsi" && !given.simulator.empty()) {
    throw InputError("--sim is for --backend sim: with rsi a real arm would move");
  }
  options.real_robot = given.backend == "rsi" && !link.computer.is_loopback();
  if (options.real_robot && !options.controller) {
    throw InputError("beyond loopback, --controller must name the one address to answer");
  }
  return options;
}

PlanSetup true_cell(const std::string& source, const std::string& method) {
  const Scenario scenario = load_scenario(source);
  return scenario.method(scenario.methods.size() == 1 ? "" : method).setup;
}

std::string fresh_log_path() {
  const std::time_t now = std::time(nullptr);
  std::array<char, 32> stem{};
  std::strftime(stem.data(), stem.size(), "replay-%Y%m%d-%H%M%S", std::localtime(&now));
  std::string path = fmt::format("{}.h5", stem.data());
  for (int number = 2; std::filesystem::exists(path); ++number) {
    path = fmt::format("{}-{}.h5", stem.data(), number);
  }
  return path;
}

bool operator_agrees() {
  fmt::print(stderr, "Is the cell clear, and the emergency stop in reach? Type yes to move: ");
  std::string answer;
  if (std::getline(std::cin, answer) && (answer == "yes" || answer == "y")) {
    return true;
  }
  fmt::print(stderr, "\nttserve: not confirmed, so nothing moved (--yes skips the question)\n");
  return false;
}

/// From here on nothing ends or suspends the program before the arm holds and the log is written.
LoopSignals& brake_on_signals() {
  static LoopSignals signals;
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP}) {
    std::signal(number, [](int) { signals.interrupt = true; });
  }
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGTTOU, SIG_IGN);
  return signals;
}

Exit conclude_replay(OutputFile& log, const ReplaySource& source, const Playlist& playlist,
                     const Recording& recording) {
  const std::vector<MeasuredServe> serves = measure_serves(playlist, recording);
  // Unchecked writes: a closed terminal must not cost the log, nor a full disk the figures.
  std::fputs(replay_summary(playlist, recording, serves).c_str(), stdout);
  std::fflush(stdout);
  if (!recording.completed()) {
    std::fputs(fmt::format("ttserve: replay aborted: {}\n", recording.reason).c_str(), stderr);
  }
  write_replay_log(log, source, playlist, recording, serves);
  std::fputs(fmt::format("Log: {}\n", log.path()).c_str(), stdout);
  std::fflush(stdout);
  std::clearerr(stdout);
  if (recording.abort == AbortCause::interrupted) {
    return Exit::interrupted;
  }
  return recording.completed() ? Exit::done : Exit::answer_is_no;
}

Exit run_replay(const ReplayArguments& given) {
  const ControllerSettings link = given.link.settings();
  const RsiOptions rsi = rsi_options(given, link);
  SimulatorOptions simulator = parse_simulator_options(given.simulator);
  const ReplayOptions options = replay_options(given, simulator.lab);
  const std::string log_path = given.output.empty() ? fresh_log_path() : given.output;
  const Existing existing = replace_if(given.force);
  check_output_path(log_path, existing);
  check_not_input(log_path, given.choice.path());
  if (!given.earlier_log.empty()) {
    check_not_input(log_path, given.earlier_log);
  }

  ReplaySource source{.backend = given.backend, .dialect = std::string(dialect_name(link.dialect))};
  std::optional<Playlist> playlist = given.choice.load(source);
  if (!playlist) {
    return Exit::answer_is_no;
  }
  const bool simulated = given.backend == "sim";
  if (source.scenario.method(source.method).answers &&
      given.tracker.options(simulated, given.replay.speed)) {
    throw InputError(
        fmt::format("a tracker corrects only our planners' motions, and those of the method {} "
                    "came from outside",
                    source.method));
  }
  if (const auto refusal =
          (simulated ? unfit_for_rsi : unlike_a_kuka)(playlist->setup.robot.robot)) {
    fmt::print(stderr, "ttserve: {}\n", *refusal);
    return Exit::answer_is_no;
  }
  if (const auto refusal = different_tosses(*playlist); refusal && !given.launcher_follows) {
    fmt::print(stderr,
               "ttserve: {}. Give --launcher-follows if the launcher is set anew for each serve, "
               "or plan with a toss.apex_m of no width\n",
               *refusal);
    return Exit::answer_is_no;
  }
  playlist->options = options;
  print_warnings(shape_for_drives(*playlist));
  print_warnings(tracking_warnings(*playlist));
  const auto say = [](const std::string& news) { fmt::print(stderr, "{}\n", news); };
  if (simulated) {
    if (!simulator.lab.world.empty()) {
      simulator.lab.truth = true_cell(simulator.lab.world, source.method);
    }
    OutputFile log(log_path, existing);
    return conclude_replay(log, source, *playlist,
                           simulator.real_time ? replay_in_real_time(*playlist, rsi, simulator,
                                                                     brake_on_signals(), say)
                                               : replay_on_simulator(*playlist, rsi, simulator));
  }

  RsiDriver driver(*playlist, rsi);
  std::optional<Tracking> tracking;
  std::optional<UdpSocket> tracker_socket;
  if (options.tracking) {
    tracking.emplace(*playlist, driver.steering(), false);
    say("listening for the tracker on " +
        tracker_socket.emplace(given.tracker.endpoint()).local().text());
  }
  fmt::print(stderr, "{}", announcement(*playlist, rsi.real_robot));
  if (const auto warning = understated_torques(playlist->setup.robot.robot)) {
    print_warnings({*warning});
  }
  if (!given.yes && !operator_agrees()) {
    return Exit::answer_is_no;
  }
  LoopSignals& signals = brake_on_signals();
  OutputFile log(log_path, existing);
  const UdpSocket socket(link.computer);
  const Recording recording =
      tracking ? replay_with_tracker(driver, socket, *tracking, *tracker_socket, signals, say)
               : replay_over_udp(driver, socket, signals, say);
  return conclude_replay(log, source, *playlist, recording);
}

void declare_replay_motion(Arguments& arguments, ReplayArguments& given) {
  arguments.add("--backend", given.backend, "A simulated controller, or a KUKA over RSI")
      .required()
      .one_of({"sim", "rsi"})
      .shown_as("sim|rsi");
  arguments.add("--speed", given.replay.speed, "Of the planned speed (0.1); only 1 serves a ball")
      .between(0.01, 1)
      .shown_as("FRACTION");
  arguments
      .add("--repeat", given.choice.repeats,
           "Play the case, or a list such as --case 3,7,7, N times")
      .between(1, max_serves_in_playlist)
      .shown_as("N");
  arguments.add("--pause-s", given.replay.pause_s, "At rest between two serves (1)")
      .between(0, 600)
      .shown_as("S");
  arguments.add("--lag-ms", given.lag_ms, "The arm's lag, as an earlier replay measured it (0)")
      .between(0, 1e3 * max_lag_s)
      .shown_as("MS");
  arguments
      .add("--smoothing-ms", given.smoothing_ms, "The part of it to shape the commands for (0)")
      .between(0, 1e3 * max_smoothing_s)
      .shown_as("MS");
  arguments.add("--learn-from", given.earlier_log, "Take both from an earlier replay's log")
      .shown_as("LOG.h5");
  arguments.add("--following-error-deg", given.following_error_deg, "Brake beyond this (2)")
      .between(0.1, 20)
      .shown_as("DEG");
  arguments.flag("--yes", given.yes, "Do not ask before the arm moves");
}

void declare_replay_link(Arguments& arguments, ReplayArguments& given) {
  given.link.declare(arguments, "detected");
  arguments
      .add("--launcher-delay-ms", given.launcher_delay_ms,
           "From that output until the ball leaves (0)")
      .between(0, 5000)
      .shown_as("MS");
  arguments.flag("--launcher-follows", given.launcher_follows,
                 "The launcher is set to each serve's own toss");
  arguments
      .add("--controller", given.controller, "The only address to answer; needed beyond loopback")
      .shown_as("ADDRESS");
  arguments.add("--wait-s", given.wait_s, "For the controller's first telegram (120)")
      .between(0, 86400)
      .shown_as("S");
  arguments.add("--timeout-ms", given.timeout_ms, "A longer silence breaks the connection (150)")
      .between(30, 60000)
      .shown_as("MS");
  arguments
      .add("--sim", given.simulator, "A setting or fault of the simulator, such as clamp_deg=5")
      .repeatable()
      .shown_as("KEY=VALUE");
}

const Command replay_command{
    "replay", "Play planned serves on a KUKA over RSI, or on a simulated one",
    "ttserve replay serves.h5 --case 3 --backend sim --speed 1 -o log.h5",
    [](Arguments& arguments) -> Command::Run {
      const auto given = std::make_shared<ReplayArguments>();
      given->choice.declare(arguments);
      declare_replay_motion(arguments, *given);
      declare_replay_link(arguments, *given);
      given->tracker.declare(arguments);
      arguments.add("-o,--output", given->output, "The log (replay-DATE-TIME.h5)")
          .shown_as("LOG.h5");
      arguments.flag("--force", given->force, "Replace an existing log");
      return [given] { return run_replay(*given); };
    }};

}  // namespace
}  // namespace ttserve
