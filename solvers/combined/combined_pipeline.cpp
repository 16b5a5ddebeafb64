#include <array>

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
      : setup_(setup), arm_(arm), referee_(referee), log_(std::move(log)) {
    planner_for({});
  }

  Plan plan(const Request& request) override {
    return judged(request,
                  [&](combined::CombinedPlanner& planner) { return planner.plan(request); });
  }

  Plan replan(const Plan& previous, const Vec3& hit_point_m, const ReplanTrial& how) override {
    return judged(previous.request(), [&](combined::CombinedPlanner& planner) {
      return planner.replan(previous, hit_point_m, how.warm);
    });
  }

  std::vector<ServeResult> alternatives(const Request& request) override {
    std::vector<ServeResult> results;
    for (combined::CombinedPlan& found : planner_for(request.goals).alternatives(request)) {
      Plan plan = judged(request, [&](combined::CombinedPlanner&) { return std::move(found); });
      plan.serve.hit_point_m = plan.hit_point_m;
      plan.serve.apex_m = plan.apex_m;
      results.push_back(std::move(plan.serve));
    }
    return results;
  }

  std::vector<std::string> limits(const Plan& plan) override {
    return planner_for(plan.goals).limits(plan);
  }

 private:
  /// A planner with the setup that it reads.
  struct Variant {
    Variant(PlanSetup own, const ArmModel& arm, const IterationLog& log)
        : setup(std::move(own)), planner(arm, setup, log) {}

    PlanSetup setup;
    combined::CombinedPlanner planner;
  };

  /// A problem is the quicker for having no rows for goals, so those are added when first needed.
  combined::CombinedPlanner& planner_for(const Goals& goals) {
    const bool goal_rows =
        !goals.empty() || setup_.serve.form ||
        !serve::obstacles_to_flight(setup_.world, setup_.clearances.obstacles).empty();
    std::optional<Variant>& variant = variants_[goal_rows ? 1 : 0];
    if (!variant) {
      PlanSetup own = setup_;
      own.serve.goal_rows = goal_rows;
      variant.emplace(std::move(own), arm_, log_);
    }
    return variant->planner;
  }

  template <class Solve>
  Plan judged(const Request& request, const Solve& solve) {
    double total_s = 0;
    combined::CombinedPlanner& planner = planner_for(request.goals);
    combined::CombinedPlan found = timed(total_s, [&] { return solve(planner); });
    Plan plan = Plan::to(request);
    plan.hit_point_m = found.hit_point_m;
    plan.apex_m = found.apex_m;
    plan.budget_spent = found.budget_spent;
    if (found.arm.converged) {
      plan.serve = referee_.judge_serve(plan, found.serve);
      plan.arm = referee_.judge_motion(plan, found.serve.stroke, std::move(found.arm));
    } else {
      plan.serve = {found.serve, {.reason = std::string(found.serve.reason)}};
      plan.arm = {found.arm, {.reason = std::string(found.arm.reason)}};
    }
    plan.serve.solve_time_s = planner.ball_starts_s();
    plan.arm->solve_time_s = total_s - planner.ball_starts_s() - planner.waited_s();
    return plan;
  }

  const PlanSetup& setup_;
  const ArmModel& arm_;
  PlanReferee& referee_;
  IterationLog log_;
  std::array<std::optional<Variant>, 2> variants_;
};

}  // namespace

std::unique_ptr<Pipeline> make_combined_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                 PlanReferee& referee, IterationLog log) {
  check_for_joint_planning(setup);
  return std::make_unique<CombinedPipeline>(setup, *arm, referee, std::move(log));
}

}  // namespace ttserve
