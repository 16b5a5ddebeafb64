#pragma once

#include "judge/referee.hpp"

namespace ttserve {

/// Puts plans before a referee. A plan says where and when it means to hit; this turns that into a
/// launch and a launcher, and adds how far the answer is from what its solver claimed.
class PlanReferee {
 public:
  /// For plans that are played where they were made. The setup must outlive this.
  explicit PlanReferee(const PlanSetup& setup) : PlanReferee(setup, setup) {}
  /// The joints follow the plan in the `real` cell, whose launcher fires at the planned instant.
  PlanReferee(const PlanSetup& real, const PlanSetup& planned);

  /// The referee, with the launcher that serves this plan. Does not allocate.
  Referee& with(const Plan& plan);

  /// What a valid plan does. Without a full motion it keeps its stroke and its hit point, and the
  /// limits are checked at the nodes of its swing.
  Ruling play(const Plan& plan, const Scrutiny& scrutiny = {});

  // These take the plan's request, hit point and apex, and judge an answer to them.
  ServeResult judge_serve(const Plan& plan, const ServePlan& serve);
  /// The motion's torques are recomputed. `meant` is the stroke that it was to make.
  ArmResult judge_motion(const Plan& plan, const Stroke& meant, ArmPlan arm);

  /// For the Monte Carlo. With a motion, the blade follows it.
  NominalServe nominal(const Plan& plan, const Motion* motion);

 private:
  const PlanSetup& real_;
  const PlanSetup& planned_;
  Referee referee_;
};

/// Gives a result's motion its torques, and the result the most by which any node exceeds a limit.
void measure_at_nodes(const ArmModel& arm, ArmResult& result);

/// The request of a plan without its name, which would allocate.
inline Request asked_of(const Plan& plan) {
  return {plan.target.landing_m, plan.target.spin_rps, plan.goals};
}

}  // namespace ttserve
