#include "sim/robot/dynamics.hpp"

#include <benchmark/benchmark.h>

#include <vector>

#include "scenarios/robots/kr6.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

/// Times `kernel` on the KR6 and the nodes of one swing; an item is a node.
template <class Output, class Kernel>
void per_node(benchmark::State& timer, const Kernel& kernel) {
  constexpr std::size_t nodes = 50;
  MountedRobot mounted;
  mounted.robot = kr6_r900_2();
  mounted.home_rad = kr6_home_rad();
  const ArmModel arm(mounted);
  Random random(1);
  const auto draw = [&] {
    return JointVector(JointVector::NullaryExpr(arm.size(), [&] { return random.normal(); }));
  };
  std::vector<JointState> states(nodes);
  for (JointState& state : states) {
    state = {draw(), draw(), draw()};
  }
  std::vector<Output> outputs(nodes);
  for ([[maybe_unused]] auto pass : timer) {
    kernel(arm, states, outputs);
    benchmark::DoNotOptimize(outputs.data());
    benchmark::ClobberMemory();
  }
  timer.SetItemsProcessed(timer.iterations() * static_cast<std::int64_t>(nodes));
}

void rnea_per_node(benchmark::State& timer) {
  per_node<JointVector>(timer, [](const ArmModel& arm, const auto& states, auto& torques_nm) {
    inverse_dynamics(arm, states, torques_nm);
  });
}
BENCHMARK(rnea_per_node);

void rnea_derivatives_per_node(benchmark::State& timer) {
  per_node<TorqueDerivatives>(timer, [](const ArmModel& arm, const auto& states, auto& out) {
    inverse_dynamics_derivatives(arm, states, out);
  });
}
BENCHMARK(rnea_derivatives_per_node);

void rnea_derivatives_without_lanes(benchmark::State& timer) {
  per_node<TorqueDerivatives>(timer, [](const ArmModel& arm, const auto& states, auto& out) {
    for (std::size_t k = 0; k < states.size(); ++k) {
      out[k] = inverse_dynamics_derivatives(arm, states[k]);
    }
  });
}
BENCHMARK(rnea_derivatives_without_lanes);

}  // namespace
}  // namespace ttserve
