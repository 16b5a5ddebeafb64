#pragma once

#include "bench/peers/bridge/exchange.hpp"
#include "solvers/combined/combined_solver.hpp"
#include "solvers/full_motion/given_stroke.hpp"
#include "solvers/swing/hit_poses.hpp"

// To pose one of these cases is to solve it once more, timed, from a start that the peer then gets
// too. With it go the grid, weights and bounds of that solve, and the guards that bind its answer.

namespace ttserve::peers {

/// The two-stage planner's full motion, from the pose and timing that its stored answer came from.
class FullMotions {
 public:
  /// The setup must outlive this.
  explicit FullMotions(const PlanSetup& setup);

  json pose(const Plan& plan);
  [[nodiscard]] json shared() const;
  [[nodiscard]] json judge(const Plan& plan, const json& answer) const;

 private:
  void start(const Hit& hit, const Surroundings& around, const ClearanceModel& clearance,
             const Motion& guess);
  /// After a solve: the peers' smaller problem, whose guards are known and not watched for.
  json solve_told(const Plan& plan, const Hit& hit, const Surroundings& around,
                  const ClearanceModel& clearance, const Motion& guess);

  ArmModel arm_;
  const PlanSetup& setup_;
  HitPoses poses_;
  GivenStroke problem_;
  trajectory::PathSolver solver_;
};

/// The joint planner's solve on the fine grid, from the coarse optimum beside its stored answer.
class JointMotions {
 public:
  /// The setup must outlive this.
  explicit JointMotions(const PlanSetup& setup);

  json pose(const Plan& plan);
  /// Once a case has been posed.
  [[nodiscard]] json shared();
  [[nodiscard]] json judge(const Plan& plan, const json& answer) const;

 private:
  combined::Candidate candidate_of(const Plan& plan);

  const PlanSetup& setup_;
  ArmModel arm_;
  combined::TossChoice tosses_;
  ClearanceModel clearance_;
  combined::CombinedSolver coarse_;
  combined::CombinedSolver fine_;
};

/// The zones of the two bounces, and the distance from the net.
json json_of(const serve::ServeProblem& problem);

}  // namespace ttserve::peers
