#include <cmath>

#include "sim/input_error.hpp"
#include "solvers/full_motion/full_planner.hpp"
#include "solvers/full_motion/ways.hpp"
#include "solvers/lesser_serves.hpp"
#include "solvers/pipeline.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "solvers/stroke/robust_search.hpp"
#include "solvers/swing/swing_planner.hpp"
#include "solvers/timed.hpp"
#include "task/goals/flight_time.hpp"
#include "task/goals/height.hpp"

namespace ttserve {
namespace {

/// The paper's: first the stroke, for the ball alone, and then the arm's motion to it.
class TwoStagePipeline final : public Pipeline {
 public:
  TwoStagePipeline(const PlanSetup& setup, const ArmModel* arm, PlanReferee& referee,
                   IterationLog log)
      : setup_(setup),
        arm_(arm),
        referee_(referee),
        obstacles_(serve::obstacles_to_flight(setup.world, setup.clearances.obstacles)),
        log_(std::move(log)),
        serve_(setup.world, setup.serve, log_) {
    if (setup.arm && setup.arm->motion == MotionKind::full) {
      full_.emplace(*arm, *setup.arm, log_);
    } else if (setup.arm) {
      swing_.emplace(*arm, *setup.arm, log_);
    }
  }

  Plan plan(const Request& wanted) override {
    return plan_at(wanted, setup_.serve.hit_point_m, nullptr, {});
  }

  Plan replan(const Plan& previous, const Vec3& hit_point_m, const ReplanTrial& how) override {
    return plan_at(previous.request(), hit_point_m, previous.valid() ? &previous : nullptr, how);
  }

  std::vector<ServeResult> alternatives(const Request& wanted) override {
    Plan blank = Plan::to(wanted);
    blank.hit_point_m = setup_.serve.hit_point_m;
    std::vector<ServeResult> results;
    for (const ServePlan& serve : serve_.alternatives(request(blank))) {
      results.push_back(referee_.judge_serve(blank, serve));
    }
    return results;
  }

  std::vector<std::string> limits(const Plan& plan) override {
    return serve_.limits(request(plan), plan.serve.plan);
  }

 private:
  [[nodiscard]] ServeRequest request(const Plan& plan) const {
    return {.ball = ball_at_hit(setup_, plan.hit_point_m),
            .target = plan.target,
            .goals = plan.goals,
            .obstacles = obstacles_};
  }

  [[nodiscard]] bool robust() const { return setup_.robustness && setup_.robustness->robust; }

  /// Good form is kept where the request can be met with it.
  ServePlan solve_in_good_form(const Plan& plan, const ServeRequest& request) {
    const std::optional<GoodForm>& form = setup_.serve.form;
    if (!form || setup_.serve.return_stroke) {
      return solve_serve(request);
    }
    ServeRequest in_form = request;
    for (const auto& [name, bound] : {std::pair{goals::max_height.name, form->max_height_m},
                                      {goals::max_time.name, form->max_time_s}}) {
      in_form.goals.set(name, std::fmin(request.goals.bound(name), bound));
    }
    const ServePlan serve = solve_serve(in_form);
    return referee_.judge_serve(plan, serve).outcome.met ? serve : solve_serve(request);
  }

  ServePlan solve_serve(const ServeRequest& request) {
    return robust() ? plan_robustly({.world = setup_.world,
                                     .options = setup_.serve,
                                     .blade_radius_m = setup_.clearances.blade_radius_m,
                                     .request = request,
                                     .obstacles = obstacles_},
                                    *setup_.robustness, log_)
                    : serve_.plan(request);
  }

  /// `how` tells what to take from `previous`, if there is one.
  Plan plan_at(const Request& wanted, const Vec3& hit_point_m, const Plan* previous,
               const ReplanTrial& how) {
    Plan plan = Plan::to(wanted);
    plan.hit_point_m = hit_point_m;
    if (setup_.arm) {
      plan.arm.emplace().outcome.reason = "there is no valid serve to make";
    }
    ServeRequest asked;
    try {
      asked = request(plan);
    } catch (const InputError& error) {  // A moved hit point that the toss does not reach.
      plan.serve.outcome.reason = error.what();
      return plan;
    }
    if (const auto toss = surroundings(setup_, hit_point_m).toss) {
      plan.apex_m = toss->apex_height_m();
    }
    const bool keep_stroke = previous != nullptr && how.keep_stroke;
    const Plan* warm = how.warm ? previous : nullptr;
    double serve_s = 0;
    const ServePlan serve = timed(serve_s, [&] {
      if (keep_stroke) {
        return previous->serve.plan;
      }
      return warm != nullptr && !robust() ? serve_.replan(asked, warm->serve.plan)
                                          : solve_in_good_form(plan, asked);
    });
    plan.serve = referee_.judge_serve(plan, serve);
    plan.serve.solve_time_s = serve_s;

    if (setup_.arm && (plan.serve.outcome.valid || keep_stroke)) {
      const ArmPlan* warm_arm = warm != nullptr && warm->arm ? &warm->arm->plan : nullptr;
      plan.arm = move_arm(plan, serve.stroke, warm_arm, how.sqp_steps);
      if (full_ && !plan.arm->plan.converged && !keep_stroke) {
        settle_for_less(plan);
      }
    }
    return plan;
  }

  /// The swing brings the racket's centre to a place and a velocity. A turning blade's face has
  /// another velocity, so a solid one is replanned for the turning that it was found to have.
  const ArmPlan& swing(const Hit& hit, const ArmPlan* previous, std::optional<int> sqp_steps) {
    constexpr int face_rounds = 4;
    Hit centre = hit_of_centre(*arm_, setup_.world.ball, hit);
    if (previous != nullptr) {
      swing_->start_from(*previous);
      if (sqp_steps) {
        return swing_->iterate(centre, *sqp_steps);
      }
    }
    const ArmPlan* plan = previous != nullptr ? &swing_->replan(centre) : &swing_->plan(centre);
    const double face_m = contact_depths(setup_.robot, setup_.world.ball).face_m;
    for (int round = 0; round < face_rounds && face_m > 0 && plan->converged; ++round) {
      const Motion& motion = plan->motion;
      const RacketState racket = racket_state(*arm_, motion.q_rad.col(motion.hit_node),
                                              motion.dq_rad_s.col(motion.hit_node));
      centre.stroke.velocity_m_s =
          hit.stroke.velocity_m_s - face_m * racket.angular_velocity_rad_s.cross(hit.stroke.normal);
      plan = &swing_->replan(centre);
    }
    return *plan;
  }

  ArmResult move_arm(const Plan& plan, const Stroke& stroke, const ArmPlan* previous,
                     std::optional<int> sqp_steps) {
    const Hit hit{plan.hit_point_m, stroke};
    double arm_s = 0;
    const auto full_motion = [&] {
      const Surroundings around = surroundings(setup_, hit.position_m);
      return previous != nullptr
                 ? full_->replan(hit, around, previous->motion, previous->multipliers)
                 : full_->plan(hit, around);
    };
    ArmPlan solved = full_ ? timed(arm_s, full_motion)
                           : *timed(arm_s, [&] { return &swing(hit, previous, sqp_steps); });
    ArmResult result = referee_.judge_motion(plan, stroke, std::move(solved));
    result.solve_time_s = arm_s - (full_ ? full_->waited_s() : swing_->waited_s());
    return result;
  }

  /// Replaces a serve that the arm cannot make by the best one that it can, if there is one.
  void settle_for_less(Plan& plan) {
    const auto find = [this](const ServeRequest& easier) {
      return robust() ? std::vector{solve_serve(easier)} : serve_.alternatives(easier);
    };
    for (ServeResult& lesser : timed(plan.serve.solve_time_s, [&] {
           return lesser_serves(referee_, request(plan), plan, find);
         })) {
      ArmResult arm = move_arm(plan, lesser.plan.stroke, nullptr, std::nullopt);
      plan.arm->solve_time_s += arm.solve_time_s;
      plan.arm->plan.iterations += arm.plan.iterations;
      if (arm.outcome.valid) {
        arm.solve_time_s = plan.arm->solve_time_s;
        arm.plan.iterations = plan.arm->plan.iterations;
        lesser.solve_time_s = plan.serve.solve_time_s;
        lesser.cost_given_up = lesser.outcome.cost - plan.serve.outcome.cost;
        lesser.given_up = describe_loss(plan.serve, lesser, *plan.arm);
        plan.serve = std::move(lesser);
        plan.arm = std::move(arm);
        return;
      }
    }
  }

  const PlanSetup& setup_;
  const ArmModel* arm_;
  PlanReferee& referee_;
  std::vector<Box> obstacles_;
  IterationLog log_;
  ServePlanner serve_;
  std::optional<SwingPlanner> swing_;
  std::optional<FullPlanner> full_;
};

}  // namespace

std::unique_ptr<Pipeline> make_two_stage_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                  PlanReferee& referee, IterationLog log) {
  return std::make_unique<TwoStagePipeline>(setup, arm, referee, std::move(log));
}

}  // namespace ttserve
