#pragma once

#include <memory>
#include <span>

#include "optim/nlp/iteration_log.hpp"
#include "sim/robot/motion_check.hpp"
#include "solvers/swing/hit_poses.hpp"
#include "task/arm_options.hpp"

namespace ttserve {

class FullSolver;
struct FullTask;
struct Way;

/// Plans what a robot can run: swing, follow-through and return to rest, within all its limits and
/// clearances. A plan counts as converged only when it is fit to run. One per thread.
class FullPlanner {
 public:
  /// The arm must outlive the planner. Throws InputError on options that a full motion cannot have.
  FullPlanner(const ArmModel& arm, const ArmOptions& options, IterationLog log = {});
  FullPlanner(const FullPlanner& other);
  ~FullPlanner();

  /// Tries the arm's ways to the hit, easiest first, and gives each more time if it needs it.
  ArmPlan plan(const Hit& hit, const Surroundings& surroundings);

  /// Starts from the motion to a nearby hit and its plan's multipliers, and plans afresh if that
  /// fails.
  ArmPlan replan(const Hit& hit, const Surroundings& surroundings, const Motion& previous,
                 const Eigen::VectorXd& multipliers = {});

  /// How long the last call waited for Ipopt's lock.
  [[nodiscard]] double waited_s() const { return waited_s_; }

 private:
  bool search(const FullTask& task, bool thorough, ArmPlan& plan);
  bool try_ways(const FullTask& task, std::span<const Way> ways, ArmPlan& plan);

  const ArmModel& arm_;
  ArmOptions options_;
  IterationLog log_;
  HitPoses poses_;
  std::unique_ptr<FullSolver> solver_;
  double waited_s_ = 0;
};

}  // namespace ttserve
