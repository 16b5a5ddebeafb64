#include "solvers/combined/combined_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "solvers/stroke/retrace.hpp"

namespace ttserve::combined {
namespace {

constexpr int coarse_nodes = 10;
constexpr int most_merged_nodes = 4;
constexpr int coarse_iterations = 60;
constexpr nlp::Tolerances coarse_tolerances{.violation = 2e-4, .optimality = 2e-3};
constexpr double fine_optimality = 1e-4;

/// The most effort that it is worth to come one tolerance nearer to the request.
constexpr double miss_price = 400;
constexpr Bounds miss_weights{10, 3000};
/// A miss up to this may yet be traded into its tolerances.
constexpr double near_miss = 1.25;
/// The worse error decides how near a serve is. The other counts this much.
constexpr double lesser_miss_share = 0.2;
constexpr double coarse_aim = 0.98;
constexpr double fine_aim = 0.995;

ArmOptions options_on(CombinedSolver::Grid grid, ArmOptions options) {
  if (grid == CombinedSolver::Grid::coarse) {
    options.nodes = std::min(options.nodes, coarse_nodes);
    options.return_nodes = std::min(options.return_nodes, coarse_nodes);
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
  constexpr double unmet = 100 * miss_price;
  const double size = miss.worst() + lesser_miss_share * miss.others();
  // A lob that comes nearer to a request is taken, so long as the request is not met.
  if (!miss.is_met()) {
    return unmet + miss_price * size;
  }
  return miss_price * miss.lob + 10 * size + 100 * std::pow(miss.worst(), 5) / 5;
}

CombinedWeights weights_for(const Miss& miss) {
  if (miss.with_lob() < 0.06) return CombinedWeights::all(miss_weights.highest);
  const double slope = miss.worst() > 0.95 ? miss_price : 10 + 100 * std::pow(miss.worst(), 4);
  return CombinedWeights::all(
      std::clamp(slope / (2 * miss.with_lob()), miss_weights.lowest, miss_weights.highest));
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
      settings_{.tolerances = {setup.arm->tolerance, fine_optimality},
                .max_iterations = setup.arm->max_iterations,
                .log = log_},
      problem_(arm, setup, grid == Grid::fine ? setup.serve.nodes : serve::sketch_nodes),
      solver_(arm, options_on(grid, *setup.arm), problem_,
              grid == Grid::fine
                  ? 1
                  : std::clamp(setup.arm->nodes / coarse_nodes, 1, most_merged_nodes)) {
  const ArmOptions options = options_on(grid, *setup.arm);
  solver_.space().lay_out(graded_times_s(options), options.nodes, gentle_effort(arm));
  solver_.space().rest_at(arm.mounted().home_rad);
  if (grid == Grid::coarse) {
    settings_.tolerances = coarse_tolerances;
    settings_.max_iterations = coarse_iterations;
  }
}

void CombinedSolver::set_up(const Request& request, const TossChoice& tosses,
                            const ServeMargins& margins, const ClearanceModel& clearance) {
  problem_.set_up(request, tosses, margins);
  solver_.keep_clear_of(clearance);
}

void CombinedSolver::screen(Candidate& candidate) {
  solver_.start(candidate.variables);
  settings_.rough = true;
  resume(candidate);
  settings_.rough = false;
}

void CombinedSolver::refine(Candidate& candidate) {
  solve(candidate, grid_);
  if (candidate.summary.fit && candidate.miss.with_lob() < 0.06) {
    candidate.weights = weights_for(candidate.miss);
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
  resume(candidate);
}

void CombinedSolver::resume(Candidate& candidate) {
  problem_.blade.touch_with(candidate.back_face);
  problem_.weights = candidate.weights;
  problem_.branch = candidate.branch;
  problem_.net_widening_m = candidate.net_widening_m;
  problem_.firm = candidate.firm;
  nlp::Settings settings = settings_;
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

bool CombinedSolver::try_change(Candidate& candidate, const Candidate& changed) {
  Candidate trial = changed;
  resume(trial);
  const bool taken = trial.summary.fit;
  if (taken) {
    candidate = std::move(trial);
  } else {
    solve(candidate, grid_);
  }
  return taken;
}

/// The net's constraint follows the path's tangent, from which a steep, slow ball curves towards
/// the cord. As in the two-stage planner, a quarter of the margin must be left.
double CombinedSolver::lacking_at_cord_m() const {
  const serve::ServeProblem& serve = problem_.serve();
  const double margin_m = serve.net_distance_m() - serve.world().ball.radius_m;
  return margin_m / 4 -
         serve::gap_to_cord_m(serve.world(), serve::retrace(serve, problem_.guess()).at_net);
}

std::optional<Candidate> CombinedSolver::repaired(Candidate candidate, bool& crossed) const {
  constexpr double on_corner_m_s = 1e-3;
  constexpr double worthwhile_factor = 2;
  // From next to no weight, one leap would land where the first search did.
  const double most_growth = candidate.weights.spin < miss_weights.lowest ? 8 : unbounded;
  constexpr double overshoot = 1.5;
  constexpr double least_widening_m = 1e-4;
  CombinedWeights& weights = candidate.weights;
  const double growth = weights_for(candidate.miss).spin / std::max(weights.spin, weights.landing);
  if (!crossed && problem_.serve_slack(serve::row::contact_branch) < on_corner_m_s) {
    // The table's law has a corner, and the other branch may lead away from it.
    crossed = true;
    candidate.branch = candidate.branch == serve::Branch::rolling ? serve::Branch::sliding
                                                                  : serve::Branch::rolling;
  } else if (const double lacking_m = lacking_at_cord_m(); lacking_m > 0) {
    candidate.net_widening_m +=
        problem_.serve_slack(serve::row::net_clearance) + overshoot * lacking_m + least_widening_m;
  } else if (growth > worthwhile_factor) {
    weights.spin *= std::min(growth, most_growth);
    weights.landing *= std::min(growth, most_growth);
    weights.goals *= std::min(growth, most_growth);
  } else if (const FirmRows needless = problem_.needlessly_missed(); needless.any()) {
    candidate.firm |= needless;
  } else {
    return std::nullopt;
  }
  return candidate;
}

void CombinedSolver::repair(Candidate& candidate) {
  constexpr int max_rounds = 6;
  bool crossed = false;
  for (int round = 0; round < max_rounds && candidate.summary.fit; ++round) {
    const std::optional<Candidate> changed = repaired(candidate, crossed);
    if (!changed || !try_change(candidate, *changed)) {
      return;
    }
  }
}

/// Meeting the request comes before a usual flight.
void CombinedSolver::lob_if_needed(Candidate& candidate, double aim) {
  constexpr int max_rounds = 3;
  constexpr double relief = 6;
  for (int round = 0; round < max_rounds && candidate.summary.fit && candidate.miss.lob > 0 &&
                      candidate.miss.worst() > aim;
       ++round) {
    Candidate changed = candidate;
    changed.weights.lob_share /= relief;
    if (!try_change(candidate, changed) || candidate.summary.iterations == 0) {
      return;
    }
  }
}

// Least squares may leave one error outside its tolerance while the other has room. That one
// grows about as the ratio of the weights does.
void CombinedSolver::adjust(Candidate& candidate) {
  constexpr int max_trades = 4;
  constexpr double most_growth = 8;
  constexpr double insistence = 2;
  const double aim = grid_ == Grid::coarse ? coarse_aim : fine_aim;
  repair(candidate);
  lob_if_needed(candidate, aim);
  const auto worth_a_trade = [&] {
    constexpr double used_up = 0.75;
    const Miss& miss = candidate.miss;
    const CombinedWeights& weights = candidate.weights;
    if (miss.goals > 0) {
      return candidate.summary.fit && miss.goals < 2 && std::max(miss.landing, miss.spin) < aim;
    }
    const double rate = miss.others() / miss.worst() * std::min(weights.spin, weights.landing) /
                        std::max(weights.spin, weights.landing);
    return candidate.summary.fit && miss.worst() > aim &&
           (miss.worst() < near_miss ? miss.size() < near_miss * std::numbers::sqrt2
                                     : miss.others() < used_up && rate > lesser_miss_share);
  };
  if (!worth_a_trade()) {
    return;
  }
  const Candidate nearest = candidate;
  for (int trade = 0; trade < max_trades && worth_a_trade(); ++trade) {
    const Miss& miss = candidate.miss;
    Candidate changed = candidate;
    const double room = coarse_aim * coarse_aim / miss.others();
    changed.weights.spin *= insistence;
    changed.weights.landing *= insistence;
    changed.weights.goals *= insistence * (miss.goals > 0 ? 3 : 1);
    (miss.goals > 0             ? changed.weights.goals
     : miss.spin > miss.landing ? changed.weights.spin
                                : changed.weights.landing) *=
        std::clamp(std::sqrt(room), 1.0, most_growth);
    const double before = miss.worst();
    // The later trades gain less than the first.
    if (!try_change(candidate, changed) ||
        3 * (before - candidate.miss.worst()) < candidate.miss.worst() - aim) {
      break;
    }
  }
  repair(candidate);
  if (candidate.rank() > nearest.rank()) {
    candidate = nearest;
    solve(candidate, grid_);
  }
}

}  // namespace ttserve::combined
