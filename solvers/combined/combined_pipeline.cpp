#include "judge/validation.hpp"
#include "sim/input_error.hpp"
#include "solvers/combined/combined_planner.hpp"
#include "solvers/pipeline.hpp"
#include "solvers/timed.hpp"

namespace ttserve {
namespace {

void check_for_joint_planning(const PlanSetup& setup) {
  if (!setup.arm || setup.arm->motion != MotionKind::full || setup.serve.return_stroke) {
    throw InputError(
        "serve.planner \"joint\" plans a tossed ball with the arm's full motion, so it needs an "
        "arm "
        "section with arm.motion \"full\", and no return section");
  }
  const ArmOptions& arm = *setup.arm;
  if (arm.nodes < 2 || arm.return_nodes < 2 || !(arm.duration_s > 0) ||
      !(arm.return_duration_s > 0) || !(arm.max_stretch >= 1)) {
    throw InputError(
        "the joint planner needs two nodes and some time before and after the hit, and a "
        "max_stretch of at least 1");
  }
  if (setup.replan && setup.replan->keep_stroke) {
    throw InputError(
        "replan.keep_stroke plans the arm alone, so it needs serve.planner \"two-stage\"");
  }
}

/// Times and judges the joint planner's answers. The ball's starts count as the serve's time.
class CombinedPipeline final : public Pipeline {
 public:
  CombinedPipeline(const PlanSetup& setup, const ArmModel& arm, IterationLog log)
      : setup_(setup), arm_(arm), planner_(arm, setup, std::move(log)) {}

  Plan plan(const Target& target) override {
    return judged(target, [&] { return planner_.plan(target); });
  }

  Plan replan(const Plan& previous, const Vec3& hit_point_m, const ReplanTrial& how) override {
    return judged(previous.target,
                  [&] { return planner_.replan(previous, hit_point_m, how.warm); });
  }

  std::vector<ServeResult> alternatives(const Target& target) override {
    std::vector<ServeResult> results;
    for (combined::CombinedPlan& found : planner_.alternatives(target)) {
      Plan plan = judged(target, [&] { return std::move(found); });
      plan.serve.hit_point_m = plan.hit_point_m;
      plan.serve.apex_m = plan.apex_m;
      results.push_back(std::move(plan.serve));
    }
    return results;
  }

  std::vector<std::string> limits(const Plan& plan) override { return planner_.limits(plan); }

 private:
  template <class Solve>
  Plan judged(const Target& target, const Solve& solve) {
    double total_s = 0;
    combined::CombinedPlan found = timed(total_s, solve);
    Plan plan{.target = target, .hit_point_m = found.hit_point_m, .apex_m = found.apex_m};
    if (found.arm.converged) {
      const PlanSetup setup = as_planned(setup_, plan);
      plan.serve = judge_serve(setup, plan.hit_point_m, target, found.serve);
      plan.arm = judge_motion(setup, arm_, {plan.hit_point_m, found.serve.stroke}, target,
                              std::move(found.arm));
    } else {
      plan.serve = {found.serve, {.reason = std::string(found.serve.reason)}};
      plan.arm = {found.arm, {.reason = std::string(found.arm.reason)}};
    }
    plan.serve.solve_time_s = planner_.ball_starts_s();
    plan.arm->solve_time_s = total_s - planner_.ball_starts_s() - planner_.waited_s();
    return plan;
  }

  const PlanSetup& setup_;
  const ArmModel& arm_;
  combined::CombinedPlanner planner_;
};

}  // namespace

std::unique_ptr<Pipeline> make_combined_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                 IterationLog log) {
  check_for_joint_planning(setup);
  return std::make_unique<CombinedPipeline>(setup, *arm, std::move(log));
}

}  // namespace ttserve
