#pragma once

#include <optional>
#include <string>
#include <vector>

#include "judge/plan_referee.hpp"
#include "solvers/combined/combined_search.hpp"
#include "task/plan.hpp"

namespace ttserve::combined {

/// The optimiser's answer. The validator has yet to judge it.
struct CombinedPlan {
  ServePlan serve;
  ArmPlan arm;
  Vec3 hit_point_m = Vec3::Constant(absent);
  double apex_m = absent;
  bool budget_spent = false;
};

/// Chooses the stroke, the full motion, its timing and the toss together. It finishes what its
/// search finds on the fine grid, and has the referee play it. One per thread.
class CombinedPlanner {
 public:
  /// Arm and setup must outlive this. The setup must have a toss and a full motion.
  CombinedPlanner(const ArmModel& arm, const PlanSetup& setup, IterationLog log);

  CombinedPlan plan(const Request& request);

  /// With the same fall, to another hit point; from the previous plan if `warm`.
  CombinedPlan replan(const Plan& previous, const Vec3& hit_point_m, bool warm);

  /// The distinct serves of all starts, best first.
  std::vector<CombinedPlan> alternatives(const Request& request);

  /// In a player's words, the costliest first.
  std::vector<std::string> limits(const Plan& plan);

  // Of the last call.
  [[nodiscard]] double waited_s() const { return fine_.waited_s; }
  [[nodiscard]] double ball_starts_s() const { return search_.starts().ball_time_s; }

 private:
  /// A candidate on the fine grid, with its plan.
  struct Finished {
    Candidate candidate;
    CombinedPlan plan;
  };

  void set_up(const Request& request, const TossChoice& tosses);
  /// Keeps the plan, and gives its candidate, unless it fails.
  std::optional<Candidate> keep_finished(Candidate candidate, CombinedSolver::Grid came_from);
  CombinedSearch::Finish finisher();
  [[nodiscard]] bool can_start_from(const Plan& plan) const;
  /// The request with the hit point and the toss that were chosen for it.
  [[nodiscard]] Plan placed(const CombinedPlan& plan) const;
  [[nodiscard]] Candidate candidate_of(const Plan& plan, const Vec3& hit_point_m);
  Finished finish(Candidate candidate, CombinedSolver::Grid came_from);
  Finished conclude(Candidate candidate);
  /// Gives the probability of a valid serve that it has reached.
  double make_robust(Finished& finished);
  void put_most_robust_first();
  /// After the plans that are finished already.
  void add_others();
  [[nodiscard]] CombinedPlan best();

  const ArmModel& arm_;
  const PlanSetup& setup_;
  IterationLog log_;
  PlanReferee referee_;
  TossChoice open_tosses_;
  Budget budget_;
  CombinedSearch search_;
  CombinedSolver fine_;

  // Of the call under way.
  Request request_;
  TossChoice tosses_;
  std::optional<ClearanceModel> clearance_;
  std::vector<Finished> finished_;  ///< The best first.
};

}  // namespace ttserve::combined
