#include "solvers/planner.hpp"

#include <fmt/format.h>

#include "judge/plan_referee.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "solvers/blocked_hit.hpp"
#include "solvers/combined/toss_choice.hpp"
#include "solvers/correction/correction_trial.hpp"
#include "solvers/pipeline.hpp"

namespace ttserve {
namespace {

/// Where there is a choice, with the highest toss to the lowest hit.
Surroundings cell_to_check(PlanSetup setup) {
  if (setup.serve.planner == PlannerKind::joint && !setup.serve.return_stroke) {
    const combined::TossChoice tosses = combined::toss_choice_of(setup);
    setup.serve.hit_point_m.z() = tosses.hit_height_m.lowest;
    setup.toss = {setup.toss.launch_height_m, tosses.fall_m.highest};
  }
  return surroundings(setup, setup.serve.hit_point_m);
}

PlanSetup checked_setup(PlanSetup setup) {
  const Surroundings around = cell_to_check(setup);
  if (setup.serve.rules && around.toss) {
    // A ball that is only partly behind the end line is planned, and judged not legal.
    if (const auto rule = broken_toss_rule(setup.world.table, *around.toss, 0); !rule.empty()) {
      throw InputError(fmt::format(
          "serve.rules asks for legal serves, but {}; change the toss section or serve.hit_point_m",
          rule));
    }
  }
  if (setup.serve.planner != PlannerKind::joint && around.toss &&
      around.toss->launch_to_hit_s() < setup.toss.min_time_s) {
    throw InputError(
        fmt::format("toss.min_time_s is {:g} s, but the toss takes {:.3f} s, and only the joint "
                    "planner chooses it; raise toss.fall_m",
                    setup.toss.min_time_s, around.toss->launch_to_hit_s()));
  }
  const bool full = setup.arm && setup.arm->motion == MotionKind::full;
  if (setup.replan && setup.replan->sqp_steps && (!setup.arm || full)) {
    throw InputError("replan.sqp_steps iterates on a swing, so it needs arm.motion \"swing\"");
  }
  if (full) {
    if (const auto collision = collision_at(ArmModel(setup.robot), around, setup.robot.home_rad)) {
      throw InputError("at robot.home_deg " + *collision + "; change that, or robot.base_m");
    }
  }
  return setup;
}

}  // namespace

class Planner::Workspace {
 public:
  Workspace(PlanSetup setup, IterationLog log)
      : setup_(checked_setup(std::move(setup))),
        arm_(setup_.arm ? std::make_unique<ArmModel>(setup_.robot) : nullptr),
        referee_(setup_),
        pipeline_((setup_.serve.planner == PlannerKind::joint
                       ? make_combined_pipeline
                       : make_two_stage_pipeline)(setup_, arm_.get(), referee_, std::move(log))) {
    if (setup_.replan && setup_.replan->lead_s) {
      corrector_.emplace(setup_);
    }
  }

  Plan plan(const Request& request, std::uint64_t case_index) {
    Plan plan = pipeline_->plan(request);
    name_what_blocks(plan);
    if (corrector_) {
      plan.correction.emplace();
    }
    if (setup_.replan && plan.valid()) {
      const ReplanTrial& trial = *setup_.replan;
      // The salt keeps these draws apart from those of random targets with the same seed.
      constexpr std::uint64_t salt = 0x7265706c616eULL;
      Random random(trial.seed ^ salt, case_index);
      if (corrector_) {
        plan.correction = try_correction(setup_, referee_, plan, *corrector_, random);
      } else {
        plan = pipeline_->replan(
            plan, plan.hit_point_m + trial.hit_point_sigma_m * random.normal3(), trial);
      }
    }
    assess(plan, case_index);
    return plan;
  }

  Plan replan(const Plan& previous, const Vec3& hit_point_m) {
    Plan plan = pipeline_->replan(previous, hit_point_m, {});
    if (corrector_) {
      plan.correction.emplace();
    }
    assess(plan, 0);
    return plan;
  }

  Pipeline& pipeline() { return *pipeline_; }

 private:
  /// A solver knows that it found no motion, but not why. The answer is the same for every request.
  void name_what_blocks(Plan& plan) {
    if (!arm_ || !plan.arm || plan.arm->plan.converged || plan.budget_spent ||
        setup_.arm->motion != MotionKind::full) {
      return;
    }
    // The joint planner gives the serve the arm's reason.
    Outcome& serve = plan.serve.outcome;
    const bool shared = serve.reason == plan.arm->outcome.reason;
    if (!serve.valid && !shared) {
      return;
    }
    if (!blocker_) {
      blocker_ = what_blocks_the_hit(*arm_, setup_).value_or("");
    }
    if (!blocker_->empty()) {
      reject(plan.arm->outcome, *blocker_);
      if (shared) {
        reject(serve, *blocker_);
      }
    }
  }

  /// A solid blade is assessed along the arm's motion.
  void assess(Plan& plan, std::uint64_t case_index) {
    if (!setup_.robustness) {
      return;
    }
    plan.robustness.emplace();
    const bool follows_arm =
        arm_ && setup_.arm->motion == MotionKind::full &&
        (setup_.robot.contact == BladeContact::face || setup_.serve.planner == PlannerKind::joint);
    if (!(follows_arm ? plan.valid() : plan.serve.plan.converged)) {
      return;
    }
    const NominalServe serve =
        referee_.nominal(plan, follows_arm ? &plan.arm->plan.motion : nullptr);
    plan.robustness =
        assess_robustness(serve, plan.serve.plan.stroke, *setup_.robustness, case_index);
  }

  PlanSetup setup_;
  std::unique_ptr<ArmModel> arm_;
  PlanReferee referee_;
  std::unique_ptr<Pipeline> pipeline_;
  std::optional<Corrector> corrector_;
  std::optional<std::string> blocker_;  ///< Once it has been looked for; empty if there is none.
};

Planner::Planner(PlanSetup setup, IterationLog log)
    : workspace_(std::make_unique<Workspace>(std::move(setup), std::move(log))) {}
Planner::Planner(Planner&& other) noexcept = default;
Planner& Planner::operator=(Planner&& other) noexcept = default;
Planner::~Planner() = default;

Plan Planner::plan(const Request& request, std::uint64_t case_index) {
  return workspace_->plan(request, case_index);
}

Plan Planner::replan(const Plan& previous, const Vec3& hit_point_m) {
  return workspace_->replan(previous, hit_point_m);
}

std::vector<ServeResult> Planner::alternatives(const Request& request) {
  return workspace_->pipeline().alternatives(request);
}

std::vector<std::string> Planner::limits(const Plan& plan) {
  return workspace_->pipeline().limits(plan);
}

}  // namespace ttserve
