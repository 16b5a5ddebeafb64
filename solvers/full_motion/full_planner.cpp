#include "solvers/full_motion/full_planner.hpp"

#include <algorithm>

#include "sim/input_error.hpp"
#include "solvers/full_motion/first_guess.hpp"
#include "solvers/full_motion/full_solver.hpp"
#include "solvers/full_motion/tuning.hpp"
#include "solvers/full_motion/ways.hpp"

namespace ttserve {
namespace {

const ArmOptions& checked_for_full_motion(const ArmOptions& options) {
  if (options.control != Control::acceleration || options.integrator != Integrator::rk4) {
    throw InputError(
        "a full motion is sent to the robot as it is planned, so it needs arm.control "
        "\"acceleration\" and arm.integrator \"rk4\"; for the others set arm.motion to \"swing\"");
  }
  if (options.nodes < 1 || options.return_nodes < 1 || !(options.duration_s > 0) ||
      !(options.return_duration_s > 0) || !(options.max_stretch >= 1)) {
    throw InputError(
        "a full motion needs nodes and time before and after the hit, and a max_stretch of at "
        "least 1");
  }
  return options;
}

/// The stagewise solver serves the paper's comparisons, and grids on which the other would be slow.
std::unique_ptr<FullSolver> make_full_solver(const ArmModel& arm, const ArmOptions& options,
                                             const IterationLog& log) {
  const bool general =
      options.terminal != Terminal::tangent || options.solver != ArmSolver::riccati ||
      options.nodes + options.return_nodes > full_motion_tuning.most_path_intervals;
  const bool too_few = std::min(options.nodes, options.return_nodes) < 2;
  return too_few || (general && arm.mounted().contact == BladeContact::centre)
             ? make_stagewise_full_solver(arm, options, log)
             : make_path_full_solver(arm, options, log);
}

}  // namespace

FullPlanner::FullPlanner(const ArmModel& arm, const ArmOptions& options, IterationLog log)
    : arm_(arm),
      options_(checked_for_full_motion(options)),
      log_(std::move(log)),
      poses_(arm, {cubic_effort(options.duration_s, options.return_duration_s), options.two_sided,
                   options.margins.range_rad}),
      solver_(make_full_solver(arm, options_, log_)) {}

FullPlanner::FullPlanner(const FullPlanner& other)
    : FullPlanner(other.arm_, other.options_, other.log_) {}
FullPlanner::~FullPlanner() = default;

ArmPlan FullPlanner::plan(const Hit& hit, const Surroundings& surroundings) {
  return replan(hit, surroundings, Motion{});
}

ArmPlan FullPlanner::replan(const Hit& hit, const Surroundings& surroundings,
                            const Motion& previous, const Eigen::VectorXd& multipliers) {
  waited_s_ = 0;
  const FullTask task{hit, surroundings, ClearanceModel(arm_, surroundings)};
  ArmPlan plan;
  plan.reason = "the hit is out of the arm's reach";
  const bool warm = previous.intervals() == options_.nodes + options_.return_nodes &&
                    previous.hit_node == options_.nodes && previous.q_rad.rows() == arm_.size();
  if (warm) {
    plan.motion = previous;
    plan.multipliers = multipliers;
  }
  plan.converged = (warm && solver_->solve(task, plan, waited_s_)) || search(task, false, plan) ||
                   (plan.iterations == 0 && search(task, true, plan));
  if (plan.converged) {
    plan.reason = {};
  }
  return plan;
}

bool FullPlanner::search(const FullTask& task, bool thorough, ArmPlan& plan) {
  const std::span<const HitPose> poses =
      poses_.find(hit_of_centre(arm_, task.surroundings.world.ball, task.hit), thorough);
  std::vector<Way> ways =
      easiest_ways(arm_, options_, task.clearance, poses, full_motion_tuning.max_ways);
  if (ways.empty() && !poses.empty() && plan.iterations == 0) {
    plan.reason = "every pose that meets the ball is too close to something";
  }
  // "stagewise" keeps the order of the ways that it has always had, and so its answers.
  const std::size_t plain = options_.solver == ArmSolver::stagewise
                                ? ways.size()
                                : put_detours_last(arm_, options_, task.clearance, ways);
  return try_ways(task, std::span(ways).first(plain), plan) ||
         try_ways(task, std::span(ways).subspan(plain), plan);
}

bool FullPlanner::try_ways(const FullTask& task, std::span<const Way> ways, ArmPlan& plan) {
  for (double stretch = 1;;
       stretch = std::min(stretch * full_motion_tuning.stretch_growth, options_.max_stretch)) {
    const bool last_chance = stretch == options_.max_stretch;
    for (const auto& [needed, pose] : ways) {
      if (needed <= full_motion_tuning.stretch_optimism * stretch || last_chance) {
        plan.motion = cubic_motion(arm_, options_, pose, stretch);
        if (solver_->solve(task, plan, waited_s_)) {
          return true;
        }
      }
    }
    if (last_chance) {
      return false;
    }
  }
}

}  // namespace ttserve
