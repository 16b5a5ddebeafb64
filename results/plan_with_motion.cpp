#include <fmt/format.h>

#include "results/results.hpp"
#include "sim/input_error.hpp"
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

}  // namespace

Plan plan_with_motion(const Results& results, const std::string& method, std::size_t row) {
  Plan stored = results.stored_plan(method, row);
  if (!stored.arm || results.has_trajectories(method)) {
    return stored;
  }
  const std::size_t case_index = results.case_index(row);
  PlanSetup setup = results.scenario().method(method).setup;
  Plan again = Planner(setup).plan(stored.request(), case_index);
  // Version 1.0.0 planned full motions with the solver that is now called `stagewise`.
  if (!first_mismatch(stored, again).empty() && setup.arm &&
      setup.arm->solver == ArmSolver::riccati && setup.serve.planner == PlannerKind::two_stage) {
    setup.arm->solver = ArmSolver::stagewise;
    again = Planner(setup).plan(stored.request(), case_index);
  }
  if (const std::string_view what = first_mismatch(stored, again); !what.empty()) {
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
