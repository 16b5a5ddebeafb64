#include <benchmark/benchmark.h>

#include <chrono>

#include "hw/measurement.hpp"
#include "hw/rsi/driver.hpp"
#include "hw/simulator/controller.hpp"
#include "scenarios/scenario.hpp"
#include "solvers/planner.hpp"

namespace ttserve {
namespace {

constexpr int timed_rsi_cycles = 10'000;

/// Our own work from a telegram's text to its reply's, in replays that each check an approach, make
/// it, serve, and brake in the middle of a second serve.
void rsi_reply(benchmark::State& state) {
  const PlanSetup setup = load_scenario("shipped:cell").method("").setup;
  const ChosenServe serve{0, Planner(setup).plan({{-0.3, 0.9}, {-15, 0, 0}})};
  if (!serve.plan.valid()) {
    state.SkipWithError("the serve has no valid motion");
    return;
  }
  const Playlist playlist{setup, {serve, serve}, {.speed = 1, .launcher = true}};
  JointVector start_rad = serve.motion().q_rad.col(0);
  start_rad[1] -= 15 * rad_per_deg;

  std::optional<RsiDriver> driver;
  std::optional<SimulatedController> controller;
  std::vector<double> times_s;
  times_s.reserve(timed_rsi_cycles);
  double now_s = 0;
  for ([[maybe_unused]] const auto cycle : state) {
    if (!controller || !controller->running()) {
      driver.emplace(playlist, RsiOptions{});
      controller.emplace(setup.robot, Dialect::kuka, controller_cycle_s, SimulatorOptions{},
                         start_rad);
    }
    const Sequencer& sequencer = driver->sequencer();
    if (sequencer.serve() == 1 && sequencer.motion_time_s() > 0.9 * serve.motion().hit_time_s()) {
      driver->interrupt();
    }
    const std::string telegram = controller->telegram();
    const auto start = std::chrono::steady_clock::now();
    const std::string_view reply = driver->answer(telegram, {}, now_s += controller_cycle_s);
    times_s.push_back(
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    state.SetIterationTime(times_s.back());
    controller->end_cycle(reply);
    if (!controller->running() && driver->take_recording().abort != AbortCause::interrupted) {
      state.SkipWithError("a replay ended before its brake");
      break;
    }
  }
  const ReplyTimes times = summarise_reply_times(times_s);
  state.counters["median_us"] = 1e6 * times.median_s;
  state.counters["p99.9_us"] = 1e6 * times.p999_s;
  state.counters["max_us"] = 1e6 * times.max_s;
}

BENCHMARK(rsi_reply)->Iterations(timed_rsi_cycles)->UseManualTime()->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace ttserve
