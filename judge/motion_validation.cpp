#include <vector>

#include "judge/judge_contact.hpp"
#include "judge/validation.hpp"
#include "sim/contact.hpp"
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

std::optional<std::string> motion_fault(const PlanSetup& setup, const ArmModel& arm, const Hit& hit,
                                        const ArmResult& result) {
  const Motion& motion = result.plan.motion;
  // A real-time iteration is meant to be used before it has converged.
  if (!result.plan.converged && !(setup.replan && setup.replan->sqp_steps)) {
    return std::string(result.plan.reason);
  }
  if (!((motion.q_rad.col(0) - arm.mounted().home_rad).norm() + motion.dq_rad_s.col(0).norm() <=
        angle_tolerance)) {
    return "the arm does not start at rest at home";
  }
  if (!(result.range_violation_rad <= angle_tolerance)) {
    return "a joint leaves its range";
  }
  if (!(result.speed_violation_rad_s <= angle_tolerance)) {
    return "a joint is too fast";
  }
  if (!(result.torque_violation_nm <= torque_tolerance_nm)) {
    return "a joint needs too much torque";
  }
  const bool full = setup.arm->motion == MotionKind::full;
  if (!(result.position_residual_m <=
        (full ? max_hit_offset_m : setup.clearances.blade_radius_m))) {
    return "the racket misses the ball";
  }
  if (full) {
    return unfit_to_run(arm, surroundings(setup, hit.position_m), motion);
  }
  return std::nullopt;
}

}  // namespace

Stroke reached_stroke(const ArmOptions& options, const RacketState& racket, const Stroke& meant) {
  const bool back_face = options.two_sided && racket.normal.dot(meant.normal) < 0;
  return {back_face ? Vec3(-racket.normal) : racket.normal, racket.velocity_m_s};
}

ArmResult judge_motion(const PlanSetup& setup, const ArmModel& arm, const Hit& hit,
                       const Target& target, ArmPlan plan) {
  ArmResult result{std::move(plan)};
  Motion& motion = result.plan.motion;
  if (motion.intervals() == 0) {
    reject(result.outcome, std::string(result.plan.reason));
    return result;
  }
  recompute_torques(arm, motion);
  measure_violations(arm, result);

  const RacketState racket =
      racket_state(arm, motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node));
  const ContactDepths depths = contact_depths(arm.mounted(), setup.world.ball);
  Stroke reached = reached_stroke(*setup.arm, racket, hit.stroke);
  reached.velocity_m_s += depths.face_m * racket.angular_velocity_rad_s.cross(reached.normal);
  BallState ball = ball_at_hit(setup, hit.position_m);
  ball.position_m = racket.position_m + (depths.face_m + depths.ball_m) * reached.normal;
  result.position_residual_m = (ball.position_m - hit.position_m).norm();
  result.velocity_residual_m_s = (reached.velocity_m_s - hit.stroke.velocity_m_s).norm();
  result.normal_residual = (reached.normal - hit.stroke.normal).norm();

  std::optional<std::string> fault = motion_fault(setup, arm, hit, result);
  if (!fault && arm.mounted().contact == BladeContact::face &&
      setup.arm->motion == MotionKind::full) {
    const Touch touch =
        Striker(arm, surroundings(setup, hit.position_m))
            .play(motion, {motion.hit_time_s(), ball_at_hit(setup, hit.position_m)});
    result.outcome = judge_touch(setup, touch, hit.position_m, target);
    return result;
  }
  result.outcome = judge_contact(setup, ball, hit.position_m, reached, target);
  if (fault) {
    reject(result.outcome, std::move(*fault));
  }
  return result;
}

Outcome judge_touch(const PlanSetup& setup, const Touch& touch, const Vec3& tossed_to_m,
                    const Target& target) {
  Outcome outcome;
  if (touch.fault != TouchFault::missed) {
    outcome = judge_contact(setup, touch.ball, tossed_to_m, touch.stroke, target);
  }
  if (touch.fault != TouchFault::none) {
    reject(outcome, std::string(describe(touch.fault)));
  } else if (touch.back_face && setup.arm && !setup.arm->two_sided) {
    reject(outcome, "the back of the racket meets the ball");
  }
  return outcome;
}

}  // namespace ttserve
