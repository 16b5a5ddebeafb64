#pragma once

#include <vector>

#include "solvers/combined/ball_search.hpp"
#include "solvers/combined/combined_solver.hpp"
#include "solvers/swing/hit_poses.hpp"

namespace ttserve::combined {

/// Which serves of the ball alone are looked for. Each round is less likely to be needed.
enum class Round {
  usual,          ///< One start, which suits most requests.
  other_flights,  ///< Those that rise or are driven down, from high and low tosses.
  other_heights,  ///< With the hit held at several heights, for an arm that has no room.
  plain,          ///< Serves that hardly care for the request, for an arm that cannot come near it.
  none,
};

/// First guesses of the combined problem: the best serves of the ball alone, and the easiest poses
/// of the arm for each.
class CombinedStarts {
 public:
  /// The arm and the setup must outlive this.
  CombinedStarts(const ArmModel& arm, const PlanSetup& setup, const IterationLog& log);

  /// The request and the model must outlive the rounds.
  void set_up(const Request& request, const TossChoice& tosses, const ClearanceModel& clearance);

  /// The serves that no earlier round has found, the cheapest first.
  std::vector<BallOptimum> serves_of(Round round);

  /// In the variables of a problem that is set up. `thorough` looks for poses everywhere.
  std::vector<Candidate> candidates_for(const BallOptimum& serve, CombinedProblem& problem,
                                        bool thorough);

  // Since the last `set_up`.
  /// Empty once the ball alone has had a serve.
  [[nodiscard]] std::string_view no_serve_reason() const;
  [[nodiscard]] int iterations() const { return ball_.iterations; }
  double ball_time_s = 0;

 private:
  const ArmModel& arm_;
  const PlanSetup& setup_;
  BallSearch ball_;
  HitPoses poses_;
  const Request* request_ = nullptr;
  TossChoice tosses_;
  const ClearanceModel* clearance_ = nullptr;
  std::string_view refusal_;
  std::vector<BallOptimum> found_;
};

}  // namespace ttserve::combined
