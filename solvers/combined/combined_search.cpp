#include "solvers/combined/combined_search.hpp"

#include <algorithm>
#include <future>

#include "solvers/combined/search_tuning.hpp"

namespace ttserve::combined {
namespace {

using trajectory::HitVector;

bool same_but_for_wrist(HitVector a, const HitVector& b, const HitVector& reach, int joints) {
  constexpr int wrist = 3;
  a.segment(joints - wrist, joints + wrist) = b.segment(joints - wrist, joints + wrist);
  constexpr double same_share = 0.3;
  return (a - b).cwiseQuotient(reach).cwiseAbs().maxCoeff() < same_share;
}

}  // namespace

CombinedSearch::CombinedSearch(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log,
                               Budget& budget)
    : arm_(arm), budget_(budget), starts_(arm, setup, log) {
  // A log sees the iterations in their order.
  for (int thread = 0; thread < (log ? 1 : std::max(setup.serve.threads, 1)); ++thread) {
    coarse_.emplace_back(arm, setup, CombinedSolver::Grid::coarse, log);
  }
}

void CombinedSearch::set_up(const Request& request, const TossChoice& tosses,
                            const ClearanceModel& clearance) {
  for (CombinedSolver& solver : coarse_) {
    solver.set_up(request, tosses, {}, clearance);
  }
  starts_.set_up(request, tosses, clearance);
  arm_reason = "the hit is out of the arm's reach";
  next_round_ = Round::usual;
  leads_.clear();
  wants_all_ = false;
  screenings_ = 0;
  refinements_ = 0;
  seen_.clear();
  refined_.clear();
  finished_.reset();
}

const Candidate* CombinedSearch::best() const {
  if (!refined_.empty() && (!finished_ || refined_.front().rank() < finished_->rank())) {
    return &refined_.front();
  }
  return finished_ ? &*finished_ : nullptr;
}

bool CombinedSearch::promises(Miss miss) const {
  const Candidate* leader = best();
  if (leader == nullptr || wants_all_) {
    return true;
  }
  // Whether a request is met is worth a try at longer odds.
  if (!leader->miss.is_met() && 0.75 * miss.worst() <= 1) {
    return true;
  }
  miss.lob *= 1.2;
  miss.lob += 0.05 * (miss.lob > 0);
  return miss_penalty(miss) + search_tuning.worthwhile_gain < miss_penalty(leader->miss) &&
         (leader->miss.is_met() ||
          miss.size() < search_tuning.worthwhile_share * leader->miss.size());
}

bool CombinedSearch::wants(Round round) const {
  const Candidate* leader = best();
  if (round == Round::none || leader == nullptr) {
    return round != Round::none;
  }
  if (round == Round::other_flights) {
    return promises({0, 0});
  }
  const auto ball_meets = [](const Lead& lead) { return 0.85 * lead.serve.miss.worst() <= 1; };
  return (round == Round::other_heights || 0) && !leader->miss.is_met() && screenings_ < 10 &&
         std::ranges::any_of(leads_, ball_meets);
}

void CombinedSearch::add_round() {
  for (const BallOptimum& serve : starts_.serves_of(next_round_)) {
    leads_.push_back({serve, next_round_});
  }
  if (next_round_ == Round::other_flights) {
    std::ranges::stable_sort(leads_, {}, [](const Lead& lead) { return lead.serve.cost; });
  }
  next_round_ = static_cast<Round>(static_cast<int>(next_round_) + 1);
}

bool CombinedSearch::is_worth_a_start(const Lead& lead, std::size_t pose) const {
  const Candidate* leader = best();
  if (leader == nullptr) {
    return true;
  }
  if (wants_all_) {
    return pose == 0 && refined_.size() < search_tuning.most_alternatives;
  }
  const bool could_meet = !leader->miss.is_met() && 0.75 * lead.serve.miss.worst() <= 1;
  return promises(lead.serve.miss) &&
         screenings_ < (could_meet              ? 10
                        : leader->miss.is_met() ? 3
                                                : 5) &&
         refinements_ < (could_meet ? 4 : 2);
}

// The first pose of every serve comes before the second of any: they differ the most.
std::vector<CombinedSearch::Start*> CombinedSearch::next_starts(std::size_t count) {
  std::vector<Start*> next;
  for (std::size_t pose = 0; pose < search_tuning.poses_per_serve; ++pose) {
    for (Lead& lead : leads_) {
      if (next.size() == count || !is_worth_a_start(lead, pose)) {
        continue;
      }
      if (!lead.starts) {
        lead.starts.emplace();
        const bool plain = lead.round == Round::plain;
        for (Candidate& guess :
             starts_.candidates_for(lead.serve, coarse_.front().problem(), plain)) {
          guess.weights =
              CombinedWeights::all(plain ? search_tuning.plain_weight : search_tuning.weight);
          lead.starts->push_back({std::move(guess)});
        }
      }
      if (pose < lead.starts->size() && !(*lead.starts)[pose].tried) {
        next.push_back(&(*lead.starts)[pose]);
      }
    }
  }
  return next;
}

// Each step's answer depends on its candidate alone, so it is the same whichever thread finds it.
void CombinedSearch::work_ahead() {
  const auto work = [](CombinedSolver& solver, Start& start) {
    Budget own;
    solver.budget = &own;
    Candidate candidate = start.guess;
    solver.screen(candidate);
    start.screened = {candidate, own.iterations};
    if (candidate.summary.fit) {
      solver.refine(candidate);
      start.refined = {candidate, own.iterations - start.screened->iterations};
    }
  };
  const std::vector<Start*> next = next_starts(coarse_.size());
  std::vector<std::future<void>> running;
  for (std::size_t index = 1; index < next.size(); ++index) {
    if (!next[index]->screened) {
      running.push_back(
          std::async(std::launch::async, work, std::ref(coarse_[index]), std::ref(*next[index])));
    }
  }
  if (!running.empty()) {
    work(coarse_.front(), *next.front());
  }
  for (std::future<void>& result : running) {
    result.get();
  }
}

Candidate CombinedSearch::take(std::optional<Solved>& ahead, Candidate candidate,
                               void (CombinedSolver::*step)(Candidate&)) {
  if (ahead && ahead->iterations < budget_.iterations_left()) {
    budget_.iterations += ahead->iterations;
    return std::move(ahead->candidate);
  }
  coarse_.front().budget = &budget_;
  (coarse_.front().*step)(candidate);
  return candidate;
}

void CombinedSearch::explore(Start& start) {
  if (coarse_.size() > 1 && screenings_ > 0 && !start.screened) {
    work_ahead();
  }
  start.tried = true;
  ++screenings_;
  const Candidate screened = take(start.screened, start.guess, &CombinedSolver::screen);
  if (!screened.summary.fit) {
    arm_reason = screened.summary.reason;
    return;
  }
  const HitVector& reach = coarse_.front().problem().reach;
  // The same serve with another wrist or face hardly ever fares better.
  const auto is_seen = [&](const HitVector& other) {
    return same_but_for_wrist(screened.variables, other, reach, arm_.size());
  };
  if ((std::ranges::any_of(seen_, is_seen) && screened.weights.spin >= search_tuning.weight) ||
      !promises(screened.miss)) {
    return;
  }
  seen_.push_back(screened.variables);
  ++refinements_;
  Candidate refined = take(start.refined, screened, &CombinedSolver::refine);
  if (refined.summary.fit) {
    keep(std::move(refined));
  } else {
    arm_reason = refined.summary.reason;
  }
}

void CombinedSearch::keep(Candidate refined) {
  const auto place = std::ranges::upper_bound(refined_, refined.rank(), {}, &Candidate::rank);
  refined_.insert(place, std::move(refined));
}

void CombinedSearch::finish_best(const Finish& finish) {
  std::optional<Candidate> done = finish(std::move(refined_.front()));
  refined_.erase(refined_.begin());
  if (done && (!finished_ || done->rank() < finished_->rank())) {
    finished_ = std::move(done);
  }
}

void CombinedSearch::find_best(const Finish& finish) {
  add_round();
  if (leads_.empty() || leads_.front().serve.miss.with_lob() > search_tuning.exact_miss) {
    add_round();
  }
  while (!budget_.is_spent()) {
    // Only a finished plan can be returned, so the first does not wait for the budget's end.
    const bool hurried = !finished_ && !refined_.empty() && budget_.is_half_spent();
    const std::vector<Start*> next = hurried ? std::vector<Start*>{} : next_starts(1);
    if (!next.empty()) {
      explore(*next.front());
    } else if (!hurried && wants(next_round_)) {
      add_round();
    } else if (!refined_.empty() &&
               (!finished_ ||
                refined_.front().rank() + search_tuning.worthwhile_gain < finished_->rank())) {
      finish_best(finish);
    } else {
      return;
    }
  }
}

void CombinedSearch::find_others(const Finish& finish) {
  wants_all_ = true;
  while (next_round_ <= Round::other_heights) {
    add_round();
  }
  for (auto next = next_starts(1); !next.empty() && !budget_.is_spent(); next = next_starts(1)) {
    explore(*next.front());
  }
  while (!refined_.empty() && !budget_.is_spent()) {
    finish_best(finish);
  }
}

}  // namespace ttserve::combined
