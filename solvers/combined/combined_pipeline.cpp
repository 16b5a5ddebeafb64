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
  CombinedPipeline(const PlanSetup& setup, const ArmModel& arm, PlanReferee& referee,
                   IterationLog log)
      : referee_(referee), planner_(arm, setup, std::move(log)) {}

  Plan plan(const Request& request) override {
    return judged(request, [&] { return planner_.plan(request); });
  }

  Plan replan(const Plan& previous, const Vec3& hit_point_m, const ReplanTrial& how) override {
    return judged(previous.request(),
                  [&] { return planner_.replan(previous, hit_point_m, how.warm); });
  }

  std::vector<ServeResult> alternatives(const Request& request) override {
    std::vector<ServeResult> results;
    for (combined::CombinedPlan& found : planner_.alternatives(request)) {
      Plan plan = judged(request, [&] { return std::move(found); });
      plan.serve.hit_point_m = plan.hit_point_m;
      plan.serve.apex_m = plan.apex_m;
      results.push_back(std::move(plan.serve));
    }
    return results;
  }

  std::vector<std::string> limits(const Plan& plan) override { return planner_.limits(plan); }

 private:
  template <class Solve>
  Plan judged(const Request& request, const Solve& solve) {
    double total_s = 0;
    combined::CombinedPlan found = timed(total_s, solve);
    Plan plan = Plan::to(request);
    plan.hit_point_m = found.hit_point_m;
    plan.apex_m = found.apex_m;
    if (found.arm.converged) {
      plan.serve = referee_.judge_serve(plan, found.serve);
      plan.arm = referee_.judge_motion(plan, found.serve.stroke, std::move(found.arm));
    } else {
      plan.serve = {found.serve, {.reason = std::string(found.serve.reason)}};
      plan.arm = {found.arm, {.reason = std::string(found.arm.reason)}};
    }
    plan.serve.solve_time_s = planner_.ball_starts_s();
    plan.arm->solve_time_s = total_s - planner_.ball_starts_s() - planner_.waited_s();
    return plan;
  }

  PlanReferee& referee_;
  combined::CombinedPlanner planner_;
};

}  // namespace

std::unique_ptr<Pipeline> make_combined_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                 PlanReferee& referee, IterationLog log) {
  check_for_joint_planning(setup);
  return std::make_unique<CombinedPipeline>(setup, *arm, referee, std::move(log));
}

}  // namespace ttserve
