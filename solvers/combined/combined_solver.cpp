#include "solvers/combined/combined_solver.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/combined/search_tuning.hpp"

namespace ttserve::combined {
namespace {

ArmOptions options_on(CombinedSolver::Grid grid, ArmOptions options) {
  if (grid == CombinedSolver::Grid::coarse) {
    options.nodes = std::min(options.nodes, grid_tuning.coarse_nodes);
    options.return_nodes = std::min(options.return_nodes, grid_tuning.coarse_nodes);
    options.solver = ArmSolver::riccati;
  }
  return options;
}

/// The intervals are three times as long at home as at the hit, where most happens.
std::vector<double> graded_times_s(const ArmOptions& options) {
  const auto from_hit = [](double share) { return share * (1 + share) / 2; };
  std::vector<double> times_s;
  for (int node = options.nodes; node > 0; --node) {
    times_s.push_back(options.duration_s * (1 - from_hit(1.0 * node / options.nodes)));
  }
  for (int node = 0; node <= options.return_nodes; ++node) {
    times_s.push_back(options.duration_s +
                      options.return_duration_s * from_hit(1.0 * node / options.return_nodes));
  }
  return times_s;
}

}  // namespace

double miss_penalty(const Miss& miss) {
  constexpr double unmet = 100 * miss_tuning.price;
  const double size = miss.worst() + miss_tuning.other_errors_share * miss.others();
  // A lob that comes nearer to a request is taken, so long as the request is not met.
  if (!miss.is_met()) {
    return unmet + miss_tuning.price * size;
  }
  return miss_tuning.price * miss.lob + miss_tuning.price_inside * size +
         miss_tuning.price_at_edge * std::pow(miss.worst(), 5) / 5;
}

CombinedWeights weights_for(const Miss& miss) {
  const auto [lightest, heaviest] = miss_tuning.weights;
  const double price =
      miss.worst() > miss_tuning.edge
          ? miss_tuning.price
          : miss_tuning.price_inside + miss_tuning.price_at_edge * std::pow(miss.worst(), 4);
  return CombinedWeights::all(miss.with_lob() < miss_tuning.cheap_miss
                                  ? heaviest
                                  : std::clamp(price / (2 * miss.with_lob()), lightest, heaviest));
}

trajectory::EffortWeights gentle_effort(const ArmModel& arm) {
  constexpr double compactness = 0.3;
  constexpr double smoothing_s = 0.05;
  // A wrist could do far more, but not gently.
  constexpr double most_rad_s2 = 60;
  const JointVector of_acceleration =
      arm.each(&Joint::max_acceleration_rad_s2).cwiseMin(most_rad_s2).cwiseAbs2().cwiseInverse();
  return {{JointVector::Constant(arm.size(), compactness),
           arm.each(&Joint::max_speed_rad_s).cwiseAbs2().cwiseInverse(), of_acceleration,
           smoothing_s * smoothing_s * of_acceleration},
          true};
}

double Candidate::rank() const {
  return summary.fit ? miss_penalty(miss) + gentleness_cost : unbounded;
}

CombinedSolver::CombinedSolver(const ArmModel& arm, const PlanSetup& setup, Grid grid,
                               const IterationLog& log)
    : grid_(grid),
      log_(log ? &log : nullptr),
      settings_{.tolerances = {setup.arm->tolerance, grid_tuning.fine_optimality},
                .max_iterations = setup.arm->max_iterations,
                .log = log_},
      problem_(arm, setup, grid == Grid::fine ? setup.serve.nodes : serve::sketch_nodes),
      solver_(arm, options_on(grid, *setup.arm), problem_,
              grid == Grid::fine ? 1
                                 : std::clamp(setup.arm->nodes / grid_tuning.coarse_nodes, 1,
                                              grid_tuning.most_merged_nodes)) {
  const ArmOptions options = options_on(grid, *setup.arm);
  solver_.space().lay_out(graded_times_s(options), options.nodes, gentle_effort(arm));
  solver_.space().rest_at(arm.mounted().home_rad);
  if (grid == Grid::coarse) {
    settings_.tolerances = grid_tuning.coarse;
    settings_.max_iterations = grid_tuning.coarse_iterations;
  }
}

void CombinedSolver::set_up(const Request& request, const TossChoice& tosses,
                            const ServeMargins& margins, const ClearanceModel& clearance) {
  problem_.set_up(request, tosses, margins);
  solver_.keep_clear_of(clearance);
}

void CombinedSolver::screen(Candidate& candidate) {
  solver_.start(candidate.variables);
  nlp::Settings settings = settings_;
  settings.rough = true;
  settings.tolerances = grid_tuning.screening;
  resume(candidate, settings);
}

void CombinedSolver::refine(Candidate& candidate) {
  solve(candidate, grid_);
  if (candidate.summary.fit && candidate.miss.with_lob() < miss_tuning.cheap_miss) {
    candidate.weights = weights_for(candidate.miss);  // They hardly move it, so they can wait.
    return;
  }
  adjust(candidate);
}

void CombinedSolver::solve(Candidate& candidate, Grid came_from) {
  solver_.start(candidate.variables,
                candidate.motion.intervals() > 0 ? &candidate.motion : nullptr);
  using Memory = trajectory::PathSolver::Memory;
  solver_.remember(candidate.multipliers,
                   came_from == grid_ ? Memory::all : Memory::rows_and_guards);
  resume(candidate, settings_);
}

void CombinedSolver::resume(Candidate& candidate, nlp::Settings settings) {
  problem_.blade.touch_with(candidate.back_face);
  problem_.weights = candidate.weights;
  problem_.branch = candidate.branch;
  problem_.net_widening_m = candidate.net_widening_m;
  problem_.firm = candidate.firm;
  problem_.forget_curvature();
  if (budget != nullptr) {
    settings.max_iterations = std::min(settings.max_iterations, budget->iterations_left());
  }
  candidate.summary = solver_.solve(settings);
  if (budget != nullptr) {
    budget->iterations += candidate.summary.iterations;
  }
  waited_s += candidate.summary.waited_s;
  candidate.variables = solver_.iterate().point.x;
  candidate.motion = solver_.motion();
  candidate.multipliers = solver_.multipliers();
  candidate.miss = problem_.miss();
  candidate.gentleness_cost = candidate.summary.cost - problem_.miss_cost();
}

}  // namespace ttserve::combined
