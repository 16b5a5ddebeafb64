#include "judge/plan_referee.hpp"

#include <vector>

#include "judge/validation.hpp"
#include "sim/robot/dynamics.hpp"
#include "sim/robot/kinematics.hpp"

namespace ttserve {
namespace {

/// What an optimiser's rounding may leave beyond a limit, in the limit's unit.
constexpr double angle_tolerance = 1e-6;
constexpr double torque_tolerance_nm = 1e-3;

void recompute_torques(const ArmModel& arm, Motion& motion) {
  std::vector<JointState> states(motion.intervals());
  for (int k = 0; k < motion.intervals(); ++k) {
    states[k] = {motion.q_rad.col(k), motion.dq_rad_s.col(k), motion.ddq_rad_s2.col(k)};
  }
  std::vector<JointVector> torques_nm(states.size());
  inverse_dynamics(arm, states, torques_nm);
  motion.torque_nm.resize(arm.size(), motion.intervals());
  for (int k = 0; k < motion.intervals(); ++k) {
    motion.torque_nm.col(k) = torques_nm[k];
  }
}

/// The most by which any column leaves its bounds; not a number if any value is not.
double excess(const Eigen::MatrixXd& values, const JointVector& lower, const JointVector& upper) {
  if (!values.allFinite()) {
    return absent;
  }
  return std::max(
      {0.0, (values.colwise() - upper).maxCoeff(), -(values.colwise() - lower).minCoeff()});
}

void measure_violations(const ArmModel& arm, ArmResult& result) {
  const Motion& motion = result.plan.motion;
  const JointVector max_speed = arm.each(&Joint::max_speed_rad_s);
  const JointVector max_torque = arm.each(&Joint::max_torque_nm);
  result.range_violation_rad =
      excess(motion.q_rad, arm.each(&Joint::lower_rad), arm.each(&Joint::upper_rad));
  result.speed_violation_rad_s = excess(motion.dq_rad_s, -max_speed, max_speed);
  result.torque_violation_nm = excess(motion.torque_nm, -max_torque, max_torque);
}

std::string_view limit_broken_at_nodes(const ArmResult& result) {
  if (!(result.range_violation_rad <= angle_tolerance)) {
    return "a joint leaves its range";
  }
  if (!(result.speed_violation_rad_s <= angle_tolerance)) {
    return "a joint is too fast";
  }
  if (!(result.torque_violation_nm <= torque_tolerance_nm)) {
    return "a joint needs too much torque";
  }
  return {};
}

/// What is wrong at the nodes, which is all that a swing has. Empty if nothing is.
std::string_view fault_at_nodes(const PlanSetup& setup, const ArmResult& result) {
  const Motion& motion = result.plan.motion;
  if (!((motion.q_rad.col(0) - setup.robot.home_rad).norm() + motion.dq_rad_s.col(0).norm() <=
        angle_tolerance)) {
    return "the arm does not start at rest at home";
  }
  if (const std::string_view broken = limit_broken_at_nodes(result); !broken.empty()) {
    return broken;
  }
  const double most_m =
      plans_full_motions(setup) ? max_hit_offset_m : setup.clearances.blade_radius_m;
  return result.position_residual_m <= most_m ? "" : "the racket misses the ball";
}

/// The stroke of the motion's hit node, and the ball where that stroke would meet it.
Touch touch_at_hit_node(const PlanSetup& setup, const ArmModel& arm, const Motion& motion,
                        const Stroke& meant, const BallState& ball) {
  const RacketState racket =
      racket_state(arm, motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node));
  const ContactDepths depths = contact_depths(arm.mounted(), setup.world.ball);
  Touch touch{.ball = ball, .stroke = reached_stroke(*setup.arm, racket, meant)};
  const Vec3& normal = touch.stroke.normal;
  touch.stroke.velocity_m_s += depths.face_m * racket.angular_velocity_rad_s.cross(normal);
  touch.ball.position_m = racket.position_m + (depths.face_m + depths.ball_m) * normal;
  return touch;
}

}  // namespace

void measure_at_nodes(const ArmModel& arm, ArmResult& result) {
  recompute_torques(arm, result.plan.motion);
  measure_violations(arm, result);
}

PlanReferee::PlanReferee(const PlanSetup& real, const PlanSetup& planned)
    : real_(real), planned_(planned), referee_(cell_of(real)) {}

Referee& PlanReferee::with(const Plan& plan) {
  if (referee_.cell().launcher && !planned_.serve.return_stroke) {
    referee_.set_launcher(launcher_for(real_, planned_, plan));
  }
  return referee_;
}

Ruling PlanReferee::play(const Plan& plan, const Scrutiny& scrutiny) {
  if (!plans_full_motions(planned_)) {
    Ruling ruling = referee_.judge(asked_of(plan), plan.serve.plan.stroke,
                                   ball_at_hit(planned_, plan), scrutiny);
    if (scrutiny.arm_limits && real_.arm && plan.arm &&
        plan.arm->plan.motion.has_shape(real_.robot.robot.size())) {
      ArmResult swing{plan.arm->plan};
      recompute_torques(referee_.arm(), swing.plan.motion);
      measure_violations(referee_.arm(), swing);
      if (const std::string_view fault = limit_broken_at_nodes(swing); !fault.empty()) {
        ruling.fault = fault;
      }
    }
    return ruling;
  }
  Launch launch = launch_of(planned_, plan);
  launch.time_s += real_.launcher.delay_s - planned_.launcher.delay_s;
  launch.speed_m_s *= real_.launcher.gain / planned_.launcher.gain;
  return with(plan).judge(asked_of(plan), plan.arm->plan.motion, launch, scrutiny);
}

ServeResult PlanReferee::judge_serve(const Plan& plan, const ServePlan& serve) {
  ServeResult result{serve, referee_.outcome(referee_.judge(asked_of(plan), serve.stroke,
                                                            ball_at_hit(planned_, plan)))};
  result.simulation_error_m = (serve.landing_m - result.outcome.landing_m).norm();
  if (!serve.converged) {
    reject(result.outcome, std::string(serve.reason));
  }
  return result;
}

ArmResult PlanReferee::judge_motion(const Plan& plan, const Stroke& meant, ArmPlan arm) {
  ArmResult result{std::move(arm)};
  Motion& motion = result.plan.motion;
  if (motion.intervals() == 0) {
    reject(result.outcome, std::string(result.plan.reason));
    return result;
  }
  Referee& referee = with(plan);
  measure_at_nodes(referee.arm(), result);
  const Touch reached =
      touch_at_hit_node(real_, referee.arm(), motion, meant, ball_at_hit(planned_, plan));
  result.position_residual_m = (reached.ball.position_m - plan.hit_point_m).norm();
  result.velocity_residual_m_s = (reached.stroke.velocity_m_s - meant.velocity_m_s).norm();
  result.normal_residual = (reached.stroke.normal - meant.normal).norm();

  // A real-time iteration is meant to be used before it has converged.
  const bool answered = result.plan.converged || (planned_.replan && planned_.replan->sqp_steps);
  const std::string_view fault = answered ? fault_at_nodes(real_, result) : result.plan.reason;
  const bool runs = answered && fault.empty() && plans_full_motions(planned_);
  const Launch launch = launch_of(planned_, plan, motion.hit_time_s());
  const Request request = asked_of(plan);
  // The limits of the `serve` section were held against the stroke, which the motion only repeats.
  const Scrutiny scrutiny{.serve_limits = false};
  Ruling ruling;
  if (runs && real_.robot.contact == BladeContact::face) {
    ruling = referee.judge(request, motion, launch, scrutiny);
  } else {
    ruling = referee.judge(request, reached.stroke, reached.ball, scrutiny);
    for (const BrokenLimit& broken : runs ? referee.check(motion, launch) : BrokenLimits{}) {
      ruling.broken.add(broken);
    }
  }
  result.outcome = referee.outcome(ruling);
  if (!answered || !fault.empty()) {
    reject(result.outcome, std::string(fault));
  }
  return result;
}

NominalServe PlanReferee::nominal(const Plan& plan, const Motion* motion) {
  return with(plan).nominal(asked_of(plan), ball_at_hit(planned_, plan), motion);
}

}  // namespace ttserve
