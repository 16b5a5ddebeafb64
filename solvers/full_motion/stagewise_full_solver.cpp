#include <algorithm>

#include "optim/stagewise/stagewise_solver.hpp"
#include "solvers/full_motion/full_problem.hpp"
#include "solvers/full_motion/full_solver.hpp"
#include "solvers/full_motion/tuning.hpp"

namespace ttserve {
namespace {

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
    guards.caution *= full_motion_tuning.reserve_growth;
  }
}

class StagewiseFullSolver final : public FullSolver {
 public:
  StagewiseFullSolver(const ArmModel& arm, const ArmOptions& options, IterationLog log)
      : arm_(arm), options_(options), log_(std::move(log)) {}

  bool solve(const FullTask& task, ArmPlan& plan, double& waited_s) override {
    if (task.clearance.toss_meets_waiting_arm_s(
            plan.motion, task.clearance.closing_speed_m_s(task.hit.stroke))) {
      plan.reason = "at home the arm is in the way of the toss";
      return false;
    }
    Guards guards;
    for (int round = 0; round < full_motion_tuning.max_guard_rounds; ++round) {
      FullProblem problem(arm_, options_, task.clearance, task.hit, plan.motion, guards);
      StagewisePoint point(problem);
      problem.write(plan.motion, point.z);
      const StagewiseOptions solver_options{options_.solver == ArmSolver::ipopt,
                                            options_.max_iterations, options_.tolerance};
      const StagewiseSummary summary = StagewiseSolver(problem, solver_options, log_).solve(point);
      problem.read(point.z, plan.motion);
      plan.iterations += summary.iterations;
      plan.cost = summary.cost;
      waited_s += summary.waited_s;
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

 private:
  const ArmModel& arm_;
  ArmOptions options_;
  IterationLog log_;
};

}  // namespace

std::unique_ptr<FullSolver> make_stagewise_full_solver(const ArmModel& arm,
                                                       const ArmOptions& options,
                                                       const IterationLog& log) {
  return std::make_unique<StagewiseFullSolver>(arm, options, log);
}

}  // namespace ttserve
