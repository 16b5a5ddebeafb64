#pragma once

#include "solvers/combined/budget.hpp"
#include "solvers/combined/combined_problem.hpp"
#include "solvers/trajectory/path_solver.hpp"

namespace ttserve::combined {

/// The effort of a gentle motion: accelerations and their changes count in shares of each joint's
/// own limit, and a little of speed and distance from home keeps it compact.
trajectory::EffortWeights gentle_effort(const ArmModel& arm);

/// The effort that it would be worth to be rid of a miss. To meet the request is worth the most.
/// Well inside the tolerances, where the model's own error is the larger, little is left to gain.
double miss_penalty(const Miss& miss);

/// An exact penalty by reweighting: the weights at which a miss of this size pulls as that does.
CombinedWeights weights_for(const Miss& miss);

/// A point of the joint problem, with all that it takes to go on from there.
struct Candidate {
  trajectory::HitVector variables;
  bool back_face = false;
  serve::Branch branch = serve::Branch::sliding;
  CombinedWeights weights;
  double net_widening_m = 0;
  Motion motion;  ///< Empty at a first guess.
  Eigen::VectorXd multipliers;
  FirmRows firm;

  // What the last solve made of it.
  trajectory::PathSummary summary;
  Miss miss;
  double gentleness_cost = absent;  ///< All of the cost but the miss.

  /// Less is better: a serve that meets its request, then the nearer, then the gentler.
  [[nodiscard]] double rank() const;
};

/// The joint problem on one grid: coarse to search with, or fine for the answer.
class CombinedSolver {
 public:
  enum class Grid { coarse, fine };

  /// The arm must outlive this.
  CombinedSolver(const ArmModel& arm, const PlanSetup& setup, Grid grid, const IterationLog& log);

  /// The model must outlive the solves.
  void set_up(const Request& request, const TossChoice& tosses, const ServeMargins& margins,
              const ClearanceModel& clearance);

  /// Solves from a first guess without looking at torques and clearances.
  void screen(Candidate& candidate);
  /// Solves a screened candidate with them, and adjusts it.
  void refine(Candidate& candidate);

  /// Solves at the candidate's weights. Its multipliers may be those of the other grid.
  void solve(Candidate& candidate, Grid came_from);

  /// Goes on from the last solve, with the weights that make its miss as small as is worth while.
  void adjust(Candidate& candidate);

  [[nodiscard]] CombinedProblem& problem() { return problem_; }
  [[nodiscard]] const trajectory::PathSolver& solver() const { return solver_; }

  [[nodiscard]] const nlp::Settings& settings() const { return settings_; }

  Budget* budget = nullptr;  ///< If there is one, it counts the iterations and cuts a solve short.
  double waited_s = 0;

 private:
  void resume(Candidate& candidate, nlp::Settings settings);
  /// What the last solve calls for, if anything: the table's other branch, room at the cord or more
  /// weight.
  [[nodiscard]] std::optional<Candidate> repaired(Candidate candidate, bool& crossed) const;
  void repair(Candidate& candidate);
  void lob_if_needed(Candidate& candidate, double aim);
  /// Takes the solve of a changed candidate only if it is fit.
  bool try_change(Candidate& candidate, const Candidate& changed);
  [[nodiscard]] double lacking_at_cord_m() const;

  Grid grid_;
  const IterationLog* log_;
  nlp::Settings settings_;
  CombinedProblem problem_;
  trajectory::PathSolver solver_;
};

}  // namespace ttserve::combined
