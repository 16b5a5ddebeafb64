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
  return (a - b).cwiseQuotient(reach).cwiseAbs().maxCoeff() < search_tuning.same_reach_share;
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
  plain_starts_ = 0;
  screened_a_met_serve_ = false;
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

bool CombinedSearch::could_be_first_to_meet(const Miss& miss) const {
  return !best()->miss.is_met() && search_tuning.promised_miss_share * miss.worst() <= 1;
}

bool CombinedSearch::promises(Miss miss) const {
  const Candidate* leader = best();
  if (leader == nullptr || wants_all_ || could_be_first_to_meet(miss)) {
    return true;
  }
  miss.lob *= search_tuning.lob_growth;
  return miss_penalty(miss) + search_tuning.worthwhile_gain < miss_penalty(leader->miss) &&
         (leader->miss.is_met() ||
          miss.size() < search_tuning.worthwhile_share * leader->miss.size());
}

bool CombinedSearch::wants(Round round) const {
  if (round == Round::none || best() == nullptr) {
    return round != Round::none;
  }
  if (round == Round::other_flights) {
    return promises({0, 0});
  }
  if (round == Round::other_heights) {
    return std::ranges::any_of(
        leads_, [this](const Lead& lead) { return could_be_first_to_meet(lead.serve.miss); });
  }
  // A start that chases the request can run deep into an obstacle, and be pushed out to a poor
  // serve. One that is drawn towards the request from a plain serve stays outside.
  return !best()->miss.is_met() && screened_a_met_serve_;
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

bool CombinedSearch::is_worth_a_start(const Lead& lead) const {
  const Candidate* leader = best();
  if (leader == nullptr) {
    return true;
  }
  if (wants_all_) {
    return refined_.size() < search_tuning.most_alternatives;
  }
  if (lead.round == Round::plain) {
    return !leader->miss.is_met() && plain_starts_ < search_tuning.plain_starts;
  }
  const Patience& patience = leader->miss.is_met()                     ? search_tuning.to_improve
                             : could_be_first_to_meet(lead.serve.miss) ? search_tuning.to_meet
                                                                       : search_tuning.to_approach;
  return promises(lead.serve.miss) && screenings_ < patience.screenings &&
         std::ssize(seen_) < patience.refinements;
}

// A serve's later poses are less likely to do well than its first, but likelier than a poor serve.
std::vector<CombinedSearch::Start*> CombinedSearch::next_starts(std::size_t count) {
  struct Choice {
    double doubt;
    Lead* lead;
    std::size_t pose;
  };
  std::vector<Choice> choices;
  for (Lead& lead : leads_) {
    const std::size_t poses = is_worth_a_start(lead) ? start_tuning.poses_per_serve : 0;
    for (std::size_t pose = 0; pose < poses; ++pose) {
      choices.push_back({lead.serve.miss.with_lob() +
                             search_tuning.miss_per_later_pose * static_cast<double>(pose),
                         &lead, pose});
    }
  }
  std::ranges::stable_sort(choices, {}, &Choice::doubt);
  std::vector<Start*> next;
  for (auto choice = choices.begin(); choice != choices.end() && next.size() < count; ++choice) {
    std::vector<Start>& starts = starts_for(*choice->lead);
    if (choice->pose < starts.size() && !starts[choice->pose].tried) {
      next.push_back(&starts[choice->pose]);
    }
  }
  return next;
}

std::vector<CombinedSearch::Start>& CombinedSearch::starts_for(Lead& lead) {
  if (!lead.starts) {
    lead.starts.emplace();
    const bool plain = lead.round == Round::plain;
    for (Candidate& guess : starts_.candidates_for(lead.serve, coarse_.front().problem(), plain)) {
      guess.weights =
          CombinedWeights::all(plain ? search_tuning.plain_weight : search_tuning.weight);
      lead.starts->push_back({std::move(guess)});
    }
  }
  return *lead.starts;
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
  const bool plain = screened.weights.spin < search_tuning.weight;
  screened_a_met_serve_ = screened_a_met_serve_ || screened.miss.is_met();
  if (std::ranges::any_of(seen_, is_seen) || !(plain || promises(screened.miss))) {
    return;
  }
  seen_.push_back(screened.variables);
  plain_starts_ += plain ? 1 : 0;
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
  if (!done) {
    seen_.clear();  // What the fine grid has found in the way, another wrist may pass.
  } else if (!finished_ || done->rank() < finished_->rank()) {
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
