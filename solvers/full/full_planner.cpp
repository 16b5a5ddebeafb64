#include "solvers/full/full_planner.hpp"

#include <algorithm>

#include "sim/input_error.hpp"
#include "solvers/full/first_guess.hpp"
#include "solvers/full/full_problem.hpp"
#include "solvers/stagewise/stagewise_solver.hpp"

namespace ttserve {
namespace {

constexpr int max_poses = 3;
constexpr int max_guard_rounds = 6;
constexpr double stretch_factor = 4.0 / 3;

/// The optimiser spares the slowest joint, so it often needs less time than a pose suggests.
constexpr double optimism = 1.2;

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

/// Guards what the motion breaks. If all of that is guarded already, the fault lies between the
/// nodes, and they need more reserve.
void tighten(const ArmModel& arm, const ClearanceModel& clearance, const ArmOptions& options,
             const Hit& hit, const Motion& motion, Guards& guards) {
  const Guards before = guards;
  const JointVector max_torque_nm =
      options.margins.torque_fraction * arm.each(&Joint::max_torque_nm);
  const double closing_m_s = clearance.closing_speed_m_s(hit.stroke);
  for (const double time_s : check_times_s(motion)) {
    const JointState state = motion.at(time_s);
    guards.torque =
        guards.torque || (inverse_dynamics(arm, state).cwiseAbs() - max_torque_nm).maxCoeff() > 0;
    const auto pose =
        clearance.pose(state.q_rad, clearance.ball_at(time_s - motion.hit_time_s(), closing_m_s));
    for (int pair = 0; pair < clearance.pairs(); ++pair) {
      if (std::count(guards.pairs.begin(), guards.pairs.end(), pair) == 0 &&
          clearance.too_close(pair, pose)) {
        guards.pairs.push_back(pair);
      }
    }
  }
  if (guards.torque == before.torque && guards.pairs == before.pairs) {
    guards.caution *= 2.5;
  }
}

}  // namespace

struct FullPlanner::Task {
  const Hit& hit;
  const Surroundings& surroundings;
  ClearanceModel clearance;
};

FullPlanner::FullPlanner(const ArmModel& arm, const ArmOptions& options, IterationLog log)
    : arm_(arm),
      options_(checked_for_full_motion(options)),
      log_(std::move(log)),
      poses_(arm, {cubic_effort(options.duration_s, options.return_duration_s), options.two_sided,
                   options.margins.range_rad}) {}

ArmPlan FullPlanner::plan(const Hit& hit, const Surroundings& surroundings) {
  return replan(hit, surroundings, {});
}

ArmPlan FullPlanner::replan(const Hit& hit, const Surroundings& surroundings,
                            const Motion& previous) {
  waited_s_ = 0;
  const Task task{hit, surroundings, ClearanceModel(arm_, surroundings)};
  ArmPlan plan;
  plan.reason = "the hit is out of the arm's reach";
  const bool warm = previous.intervals() == options_.nodes + options_.return_nodes &&
                    previous.hit_node == options_.nodes && previous.q_rad.rows() == arm_.size();
  plan.converged = (warm && solve_from(task, previous, plan)) || search(task, false, plan) ||
                   (plan.iterations == 0 && search(task, true, plan));
  if (plan.converged) {
    plan.reason = {};
  }
  return plan;
}

bool FullPlanner::search(const Task& task, bool thorough, ArmPlan& plan) {
  std::vector<std::pair<double, HitPose>> ways;  // With the stretch that each needs.
  for (const HitPose& pose : poses_.find(task.hit, thorough)) {
    if (!task.clearance.first_too_close(task.clearance.pose(pose.q_rad, std::nullopt))) {
      ways.emplace_back(needed_stretch(arm_, options_, pose), pose);
    } else if (plan.iterations == 0) {
      plan.reason = "every pose that meets the ball is too close to something";
    }
  }
  std::stable_sort(ways.begin(), ways.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });
  ways.resize(std::min<std::size_t>(ways.size(), max_poses));
  for (double stretch = 1;; stretch = std::min(stretch * stretch_factor, options_.max_stretch)) {
    const bool last_chance = stretch == options_.max_stretch;
    for (const auto& [needed, pose] : ways) {
      if ((needed <= optimism * stretch || last_chance) &&
          solve_from(task, cubic_motion(arm_, options_, pose, stretch), plan)) {
        return true;
      }
    }
    if (last_chance) {
      return false;
    }
  }
}

bool FullPlanner::solve_from(const Task& task, Motion guess, ArmPlan& plan) {
  plan.motion = std::move(guess);
  if (task.clearance.toss_meets_waiting_arm_s(plan.motion,
                                              task.clearance.closing_speed_m_s(task.hit.stroke))) {
    plan.reason = "at home the arm is in the way of the toss";
    return false;
  }
  Guards guards;
  for (int round = 0; round < max_guard_rounds; ++round) {
    FullProblem problem(arm_, options_, task.clearance, task.hit, plan.motion, guards);
    StagewisePoint point(problem);
    problem.write(plan.motion, point.z);
    const StagewiseOptions solver_options{options_.solver == ArmSolver::ipopt,
                                          options_.max_iterations, options_.tolerance};
    const StagewiseSummary summary = StagewiseSolver(problem, solver_options, log_).solve(point);
    problem.read(point.z, plan.motion);
    plan.iterations += summary.iterations;
    plan.cost = summary.cost;
    waited_s_ += summary.waited_s;
    if (!summary.converged()) {
      plan.reason = problem.blame(summary.tightest);
      return false;
    }
    if (!unfit_to_run(arm_, task.surroundings, plan.motion)) {
      return true;
    }
    tighten(arm_, task.clearance, options_, task.hit, plan.motion, guards);
  }
  plan.reason = "no motion was found that keeps its limits between the nodes";
  return false;
}

}  // namespace ttserve
