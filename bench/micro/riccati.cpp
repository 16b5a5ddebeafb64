#include "optim/stagewise/riccati.hpp"

#include <benchmark/benchmark.h>

#include "optim/stagewise/stagewise_solver.hpp"
#include "scenarios/robots/kr6.hpp"
#include "solvers/swing/swing_planner.hpp"
#include "solvers/swing/swing_problem.hpp"

namespace ttserve {
namespace {

const Hit topspin_hit{{0.4, -1.5, 0.3}, {Vec3(-0.2, 0.9, -0.3).normalized(), {-0.4, 2.2, 1.5}}};

ArmModel swinging_kr6() { return ArmModel({.robot = kr6_r900_2(), .home_rad = kr6_home_rad()}); }

/// One factorisation and one solve of a swing's Newton system, with all its torque rows.
void riccati_pass(benchmark::State& state) {
  const ArmModel arm = swinging_kr6();
  const ArmOptions options{.nodes = static_cast<int>(state.range(0))};
  const auto problem = SwingProblem::create(arm, options);
  StagewisePoint point(*problem);
  problem->read(SwingPlanner(arm, options).first_guess(topspin_hit).motion, point.z);
  problem->aim(topspin_hit, point.z);
  problem->evaluate_all(point.z);
  problem->differentiate(point.z);
  Riccati riccati(*problem);
  riccati.read_transitions();
  const Eigen::VectorXd weights = Eigen::VectorXd::Ones(problem->quantities());
  Eigen::VectorXd step = weights;
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(riccati.factor(weights, 1));
    riccati.solve(problem->values(), nullptr, step);
    benchmark::DoNotOptimize(step.data());
  }
  state.SetItemsProcessed(state.iterations() * options.nodes);
}
BENCHMARK(riccati_pass)->Arg(50)->Arg(150)->Arg(500);

/// Whole iterations of the solver, derivatives and line search included. It starts from rest at
/// home, so that there are enough of them to hide the set-up. An item is one node of one iteration.
void swing_iterations(benchmark::State& state) {
  const ArmModel arm = swinging_kr6();
  const ArmOptions options{.nodes = static_cast<int>(state.range(0))};
  const auto problem = SwingProblem::create(arm, options);
  StagewisePoint at_home(*problem);
  at_home.z.topRows(arm.size()).colwise() = kr6_home_rad();
  problem->aim(topspin_hit, at_home.z);
  StagewiseSolver solver(*problem, {});
  StagewisePoint point = at_home;
  std::int64_t iterations = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    point = at_home;
    iterations += solver.solve(point).iterations;
  }
  state.SetItemsProcessed(iterations * options.nodes);
}
BENCHMARK(swing_iterations)->Arg(50)->Arg(150)->Arg(500);

}  // namespace
}  // namespace ttserve
