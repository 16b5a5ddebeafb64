#pragma once

#include <memory>

#include "optim/nlp/iteration_log.hpp"
#include "sim/robot/clearance.hpp"
#include "solvers/trajectory/path_space.hpp"
#include "task/arm_options.hpp"
#include "task/arm_plan.hpp"

namespace ttserve {

/// A change of acceleration costs this many times as much as the acceleration itself.
inline constexpr double change_cost_ratio = 4;

trajectory::EffortWeights full_motion_effort(int joints, const ArmWeights& weights);

/// One hit of the two-stage planner, with what its motion must respect.
struct FullTask {
  const Hit& hit;
  const Surroundings& surroundings;
  ClearanceModel clearance;
};

/// The local search for a full motion.
class FullSolver {
 public:
  virtual ~FullSolver() = default;

  /// Starts from the plan's motion and multipliers, on that motion's times. It adds to the plan's
  /// iterations and to `waited_s`, and returns whether the motion is optimal and fit to run.
  virtual bool solve(const FullTask& task, ArmPlan& plan, double& waited_s) = 0;
};

/// With the joints side by side, by solvers/trajectory. The arm must outlive it.
std::unique_ptr<FullSolver> make_path_full_solver(const ArmModel& arm, const ArmOptions& options,
                                                  const IterationLog& log);

/// As a general stagewise problem, which has every form of the terminal condition but only centre
/// contact.
std::unique_ptr<FullSolver> make_stagewise_full_solver(const ArmModel& arm,
                                                       const ArmOptions& options,
                                                       const IterationLog& log);

}  // namespace ttserve
