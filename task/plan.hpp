#pragma once

#include <optional>
#include <string>
#include <vector>

#include "task/arm_plan.hpp"
#include "task/robustness.hpp"
#include "task/serve_plan.hpp"

// What a Planner returns. A figure that does not exist is NaN. Positions are those of the ball's
// centre, in the frame of sim/world.hpp.

namespace ttserve {

/// What a stroke really does, by the DOP853 rollout.
struct Outcome {       // NOLINT(clang-analyzer-optin.performance.Padding): the order is released.
  bool valid = false;  ///< It bounces on each half in turn, clears the net and keeps every limit.
  std::string reason;  ///< Why it is not valid.
  bool legal = false;  ///< Valid, and by the ITTF's rules of service.
  std::string broken_rule;  ///< Why it is not legal.
  Vec2 first_bounce_m = Vec2::Constant(absent);
  Vec2 landing_m = Vec2::Constant(absent);
  double net_clearance_m = absent;         ///< The least gap from the ball's surface to the net.
  double flight_time_s = absent;           ///< From the hit to the landing.
  Vec3 spin_rps = Vec3::Constant(absent);  ///< Where the options' `spin_at` says.
  double landing_error_m = absent;         ///< From the target, like the spin's.
  double spin_error_rps = absent;
  double cost = absent;  ///< By the options' weights.
  bool met = false;      ///< Valid, and within tolerance of the target, and with all goals.
  double impact_speed_m_s = absent;  ///< Of the ball against the rubber, along its normal.
  bool extrapolated = false;  ///< That speed is not among those at which the rubber was measured.
  double speed_m_s = absent;  ///< Of the ball, off the racket.
  double peak_m = absent;     ///< Of the ball's centre above the table, between the two bounces.
  /// Where the ball next comes down to the table's plane after the landing.
  Vec2 next_bounce_m = Vec2::Constant(absent);
  std::string length;  ///< By that: "short", "half-long", "long", or "wide" for a ball that leaves
                       ///< by a side.
  std::string missed_goals;  ///< Each goal that is missed, and by how much.
  std::vector<std::string>
      broken_limits;  ///< All of them, in words. A results file has only `reason`.
};

/// The racket's stroke, and what it does to the ball.
struct ServeResult {
  ServePlan plan;
  Outcome outcome;  ///< Valid only if the plan converged, and else with the plan's reason.
  double solve_time_s = absent;
  double simulation_error_m = absent;  ///< The paper's e_sim: planned against real landing.
  /// What was given up for the arm's sake: the cost above that of the best serve, else 0.
  double cost_given_up = 0;
  std::string given_up;  ///< The same in words.
  /// The ball at the hit and its toss's apex. Only the joint planner's alternatives have their own.
  Vec3 hit_point_m = Vec3::Constant(absent);
  double apex_m = absent;
};

/// The arm's motion, and what it does to the ball.
struct ArmResult {
  ArmPlan plan;  ///< Its motion is empty when there was no serve to plan for.
  /// Of the racket state that the motion really reaches; valid only if its limits hold too.
  Outcome outcome;
  double solve_time_s = absent;
  // How far the racket is at the hit from the stroke that was meant.
  double position_residual_m = absent;
  double velocity_residual_m_s = absent;
  double normal_residual = absent;
  // The largest excess over a limit at any node; 0 where all hold.
  double range_violation_rad = absent;
  double speed_violation_rad_s = absent;
  double torque_violation_nm = absent;
};

/// One toss that went astray, played with the planned motion and with the one corrected in flight.
struct CorrectionTrial {
  Outcome uncorrected;
  Outcome corrected;
  bool applied = false;  ///< If not, the running plan stood.
  int iterations = 0;
  double solve_time_s = absent;
};

/// One case, from its target to its validated motion.
struct Plan {
  Target target;
  Vec3 hit_point_m = Vec3::Constant(absent);  ///< The ball's centre when it is struck.
  ServeResult serve;
  std::optional<ArmResult> arm;          ///< Present exactly when the setup has an arm.
  std::optional<Robustness> robustness;  ///< Likewise.
  /// Of the toss, above the table. Where it is absent, the setup's toss holds.
  double apex_m = absent;
  std::optional<CorrectionTrial> correction;  ///< Present exactly when the setup has a lead time.
  Goals goals;                                ///< Of the request, like the name.
  std::string name;
  bool budget_spent =
      false;  ///< The search was ended by `serve.budget`, so a better plan may exist.
  /// Its results file held no motion, and this version plans another. So this one was planned anew,
  /// for the stored stroke, hit point and toss.
  bool motion_remade = false;

  /// A plan that holds a request and no answer yet.
  static Plan to(const Request& request) {
    return {.target = request.target(), .goals = request.goals, .name = request.name};
  }
  [[nodiscard]] Request request() const { return {target.landing_m, target.spin_rps, goals, name}; }

  [[nodiscard]] bool valid() const { return serve.outcome.valid && (!arm || arm->outcome.valid); }
  /// Whether the serve is the one that was asked for.
  [[nodiscard]] bool met() const { return valid() && (arm ? arm->outcome : serve.outcome).met; }
};

}  // namespace ttserve
