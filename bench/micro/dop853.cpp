#include "sim/ball/dop853.hpp"

#include <benchmark/benchmark.h>

#include "sim/ball/flight.hpp"
#include "sim/ball/rollout.hpp"

namespace ttserve {
namespace {

const BallState served_ball{{0.4, -1.5, 0.3}, {-0.8, 4.5, -1.5}, {-150, 20, 60}};

/// One step of a ball's flight, with its dense output.
void dop853_step(benchmark::State& state) {
  using State = Dop853<6>::State;
  const Ball ball;
  State start;
  start << served_ball.position_m, served_ball.velocity_m_s;
  Dop853<6> stepper(1e-10, 1e-10);
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(start);
    stepper.initialize(start, 0, 0.05);
    stepper.do_step([&](const State& x, State& rate, double /*time*/) {
      rate.head<3>() = x.tail<3>();
      rate.tail<3>() = flight_acceleration(ball, Vec3(x.tail<3>()), served_ball.spin_rad_s);
    });
    benchmark::DoNotOptimize(stepper);
  }
}
BENCHMARK(dop853_step);

/// A whole serve, with its bounces and its closest approach to the net located.
void dop853_serve_rollout(benchmark::State& state) {
  const World world;
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(roll_serve(world, served_ball));
  }
}
BENCHMARK(dop853_serve_rollout);

}  // namespace
}  // namespace ttserve
