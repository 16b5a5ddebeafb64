#include <fmt/format.h>

#include "judge/plan_referee.hpp"
#include "results/results.hpp"
#include "sim/input_error.hpp"
#include "solvers/full_motion/full_planner.hpp"
#include "solvers/planner.hpp"

namespace ttserve {
namespace {

/// Another CPU or compiler rounds differently, so the same plan need not have the same bits.
bool same_figure(double stored, double again) {
  constexpr double tolerance = 1e-5;
  return (std::isnan(stored) && std::isnan(again)) || stored == again ||
         std::abs(stored - again) <= tolerance * std::max(1.0, std::abs(stored));
}

/// Empty if the two are one plan.
std::string_view first_mismatch(const Plan& stored, const Plan& again) {
  if (!again.arm || stored.serve.outcome.valid != again.serve.outcome.valid ||
      stored.arm->outcome.valid != again.arm->outcome.valid) {
    return "validity";
  }
  const Stroke& before = stored.serve.plan.stroke;
  const Stroke& after = again.serve.plan.stroke;
  for (int axis = 0; axis < 3; ++axis) {
    if (!same_figure(before.normal[axis], after.normal[axis]) ||
        !same_figure(before.velocity_m_s[axis], after.velocity_m_s[axis]) ||
        !same_figure(stored.hit_point_m[axis], again.hit_point_m[axis])) {
      return "stroke";
    }
  }
  if (std::isfinite(again.apex_m) && !same_figure(stored.apex_m, again.apex_m)) {
    return "toss";
  }
  return same_figure(stored.arm->plan.cost, again.arm->plan.cost) ? "" : "arm motion";
}

/// The stored serve with a new full motion to its stroke. If there is none that lands the ball
/// where the stored one did, the plan is no longer valid.
Plan with_remade_motion(const PlanSetup& setup, Plan plan) {
  constexpr double same_landing_m = 0.005;
  if (!plan.valid() || !plan.arm || !setup.arm) {
    return plan;
  }
  // A stroke at the arm's limits may need a longer run-up than the planner that chose it did.
  ArmOptions options = *setup.arm;
  options.max_stretch *= 2;
  const ArmModel arm(setup.robot);
  const Stroke stroke = plan.serve.plan.stroke;
  const Surroundings around = surroundings(as_planned(setup, plan), plan.hit_point_m);
  ArmResult remade = PlanReferee(setup).judge_motion(
      plan, stroke, FullPlanner(arm, options).plan({plan.hit_point_m, stroke}, around));
  const double apart_m = (remade.outcome.landing_m - plan.arm->outcome.landing_m).norm();
  if (remade.outcome.valid && apart_m <= same_landing_m) {
    remade.solve_time_s = plan.arm->solve_time_s;
    plan.arm = std::move(remade);
    plan.motion_remade = true;
    return plan;
  }
  reject(plan.arm->outcome,
         fmt::format("its file holds no trajectories, and this version finds no motion that makes "
                     "the stored serve ({}); sweep again",
                     remade.outcome.valid ? "the ball lands elsewhere" : remade.outcome.reason));
  return plan;
}

}  // namespace

Plan plan_with_motion(const Results& results, const std::string& method, std::size_t row) {
  Plan stored = results.stored_plan(method, row);
  if (!stored.arm || results.has_trajectories(method)) {
    return stored;
  }
  const std::size_t case_index = results.case_index(row);
  PlanSetup setup = results.scenario().method(method).setup;
  Plan again = Planner(setup).plan(stored.request(), case_index);
  // A file without the column `met` has full motions of the solver that is now called `stagewise`.
  if (!first_mismatch(stored, again).empty() && setup.arm &&
      setup.arm->solver == ArmSolver::riccati && setup.serve.planner == PlannerKind::two_stage) {
    setup.arm->solver = ArmSolver::stagewise;
    again = Planner(setup).plan(stored.request(), case_index);
  }
  if (const std::string_view what = first_mismatch(stored, again); !what.empty()) {
    if (plans_full_motions(setup)) {
      return with_remade_motion(results.scenario().method(method).setup, std::move(stored));
    }
    throw InputError(fmt::format(
        "{} holds no trajectories, and planning case {} again gives another {}: use the ttserve "
        "that wrote it ({}, commit {}), or sweep again",
        results.path(), case_index, what, results.provenance().version,
        results.provenance().commit));
  }
  again.serve.solve_time_s = stored.serve.solve_time_s;
  again.arm->solve_time_s = stored.arm->solve_time_s;
  return again;
}

}  // namespace ttserve
