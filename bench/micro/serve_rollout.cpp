#include <benchmark/benchmark.h>

#include "solvers/stroke/first_guess.hpp"
#include "solvers/stroke/serve_problem.hpp"

namespace ttserve {
namespace {

ServeRequest topspin_request() {
  return {.ball = {.position_m = ServeOptions{}.hit_point_m}, .target = {{-0.3, 0.8}, {-20, 0, 0}}};
}

/// The cost and every constraint of single shooting, with their derivatives, by nodes per phase.
void serve_rollout_with_derivatives(benchmark::State& state) {
  const int nodes = static_cast<int>(state.range(0));
  const auto problem = serve::make_single_shooting({}, {}, {nodes, nodes, nodes});
  problem->pose(topspin_request());
  nlp::Point point(problem->shape);
  problem->start_at(serve::aim(*problem, serve::usual_family), point);
  for ([[maybe_unused]] auto repeat : state) {
    problem->evaluate(point);
    benchmark::DoNotOptimize(point.gradients.data());
  }
}
BENCHMARK(serve_rollout_with_derivatives)->Arg(1)->Arg(4)->Arg(16);

void serve_plan(benchmark::State& state, ServeSolver solver, Search search) {
  ServePlanner planner({}, {.solver = solver, .search = search});
  const ServeRequest request = topspin_request();
  for ([[maybe_unused]] auto repeat : state) {
    benchmark::DoNotOptimize(planner.plan(request));
  }
}
BENCHMARK_CAPTURE(serve_plan, local, ServeSolver::sqp, Search::local);
BENCHMARK_CAPTURE(serve_plan, global, ServeSolver::sqp, Search::global);
BENCHMARK_CAPTURE(serve_plan, slsqp, ServeSolver::slsqp, Search::local);

}  // namespace
}  // namespace ttserve
