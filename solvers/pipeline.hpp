#pragma once

#include <memory>
#include <string>
#include <vector>

#include "judge/plan_referee.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// One way from a target to a validated plan. `Planner` has the comments of these calls.
class Pipeline {
 public:
  virtual ~Pipeline() = default;

  virtual Plan plan(const Request& request) = 0;
  /// `how` tells what to take from the previous plan.
  virtual Plan replan(const Plan& previous, const Vec3& hit_point_m, const ReplanTrial& how) = 0;
  virtual std::vector<ServeResult> alternatives(const Request& request) = 0;
  virtual std::vector<std::string> limits(const Plan& plan) = 0;
};

// The setup, its arm, if it has one, and the referee must outlive these.
std::unique_ptr<Pipeline> make_two_stage_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                  PlanReferee& referee, IterationLog log);
std::unique_ptr<Pipeline> make_combined_pipeline(const PlanSetup& setup, const ArmModel* arm,
                                                 PlanReferee& referee, IterationLog log);

}  // namespace ttserve
