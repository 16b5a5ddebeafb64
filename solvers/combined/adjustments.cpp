#include <algorithm>
#include <cmath>
#include <numbers>

#include "solvers/combined/combined_solver.hpp"
#include "solvers/combined/search_tuning.hpp"
#include "solvers/stroke/retrace.hpp"

// What `CombinedSolver` changes between two solves of one candidate.

namespace ttserve::combined {
namespace {

/// Least squares may leave one error outside its tolerance while the others have room.
bool is_worth_a_trade(const Candidate& candidate, double aim) {
  constexpr double used_up = 0.75;
  constexpr double near_goal = 2;
  const Miss& miss = candidate.miss;
  if (!candidate.summary.fit || miss.worst() <= aim) {
    return false;
  }
  if (miss.goals > 0) {
    return miss.goals < near_goal && std::max(miss.landing, miss.spin) < aim;
  }
  if (miss.worst() < miss_tuning.near_miss) {
    return miss.size() < miss_tuning.near_miss * std::numbers::sqrt2;
  }
  const auto [lighter, heavier] = std::minmax(candidate.weights.spin, candidate.weights.landing);
  return miss.others() < used_up &&
         miss.others() / miss.worst() * lighter / heavier > miss_tuning.other_errors_share;
}

/// The errors that have room grow about as the ratio of the weights does.
Candidate traded(Candidate candidate) {
  constexpr double most_growth = 8;
  constexpr double insistence = 2;
  constexpr double insistence_on_goals = 3;
  const Miss& miss = candidate.miss;
  CombinedWeights& weights = candidate.weights;
  weights.spin *= insistence;
  weights.landing *= insistence;
  weights.goals *= insistence;
  const double growth =
      std::clamp(miss_tuning.coarse_aim / std::sqrt(miss.others()), 1.0, most_growth);
  if (miss.goals > 0) {
    weights.goals *= insistence_on_goals * growth;
  } else {
    (miss.spin > miss.landing ? weights.spin : weights.landing) *= growth;
  }
  return candidate;
}

}  // namespace

bool CombinedSolver::try_change(Candidate& candidate, const Candidate& changed) {
  Candidate trial = changed;
  resume(trial, settings_);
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
  const double most_growth = candidate.weights.spin < miss_tuning.weights.lowest ? 8 : unbounded;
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

void CombinedSolver::adjust(Candidate& candidate) {
  constexpr int max_trades = 4;
  constexpr double later_gains = 3;  // Together, as a multiple of the last.
  const double aim = grid_ == Grid::coarse ? miss_tuning.coarse_aim : miss_tuning.fine_aim;
  repair(candidate);
  lob_if_needed(candidate, aim);
  if (!is_worth_a_trade(candidate, aim)) {
    return;
  }
  const Candidate nearest = candidate;
  for (int trade = 0; trade < max_trades && is_worth_a_trade(candidate, aim); ++trade) {
    const double before = candidate.miss.worst();
    if (!try_change(candidate, traded(candidate)) ||
        later_gains * (before - candidate.miss.worst()) < candidate.miss.worst() - aim) {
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
