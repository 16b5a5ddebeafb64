#include "hw/brake.hpp"

#include <algorithm>
#include <cmath>

#include "sim/dynamics.hpp"

namespace ttserve {
namespace {

constexpr double shortest_brake_s = 0.024;
constexpr double longest_brake_s = 1.2;
constexpr double brake_growth = 1.25;
/// A plan may touch its limits, to the accuracy of its solver.
constexpr double brake_slack = 1 + 1e-6;

/// By differences of the commands, as the controller sees them, from just before to just after.
bool is_smooth(const ArmModel& arm, const Motion& motion, const Pace& pace, double cycle_s) {
  const JointVector max_second_rad =
      arm.each(&Joint::max_acceleration_rad_s2) * (brake_slack * cycle_s * cycle_s);
  const JointVector max_third_rad =
      arm.each(&Joint::max_jerk_rad_s3) * (brake_slack * cycle_s * cycle_s * cycle_s);
  const auto command = [&](int cycle) { return motion.at(pace.motion_time_s(cycle * cycle_s)); };
  JointVector q_rad = command(0).q_rad;
  JointVector first_rad = q_rad - command(-1).q_rad;
  JointVector second_rad = first_rad - (command(-1).q_rad - command(-2).q_rad);
  for (int cycle = 1; (cycle - 3) * cycle_s < pace.stop_s; ++cycle) {
    const JointVector step_rad = command(cycle).q_rad - q_rad;
    const JointVector bend_rad = step_rad - first_rad;
    if ((bend_rad.array().abs() > max_second_rad.array()).any() ||
        ((bend_rad - second_rad).array().abs() > max_third_rad.array()).any()) {
      return false;
    }
    q_rad += step_rad;
    first_rad = step_rad;
    second_rad = bend_rad;
  }
  return true;
}

bool is_light(const ArmModel& arm, double torque_fraction, const Motion& motion, const Pace& pace,
              double cycle_s) {
  const JointVector max_nm = arm.each(&Joint::max_torque_nm) * (brake_slack * torque_fraction);
  for (int cycle = 1; cycle * cycle_s < pace.stop_s; ++cycle) {
    const JointVector torque_nm = inverse_dynamics(arm, pace.state(motion, cycle * cycle_s));
    if ((torque_nm.array().abs() > max_nm.array()).any()) {
      return false;
    }
  }
  return true;
}

}  // namespace

// The speed falls as 1 - 3u² + 2u³, so the acceleration has no step at either end.
double Pace::motion_time_s(double clock_s) const {
  const double u = std::clamp(clock_s / stop_s, 0.0, 1.0);
  return from_s + speed * std::min(clock_s, stop_s) * (1 - u * u * (1 - u / 2));
}

JointState Pace::state(const Motion& motion, double clock_s) const {
  const double u = std::clamp(clock_s / stop_s, 0.0, 1.0);
  const double rate = speed * (1 - u * u * (3 - 2 * u));
  const double rate_per_s = -6 * speed * u * (1 - u) / stop_s;
  const JointState planned = motion.at(motion_time_s(clock_s));
  return {planned.q_rad, rate * planned.dq_rad_s,
          rate * rate * planned.ddq_rad_s2 + rate_per_s * planned.dq_rad_s};
}

std::optional<Pace> find_brake(const ArmModel& arm, double torque_fraction, const Motion& motion,
                               double from_s, double speed, double cycle_s) {
  const double longest_s = std::min(longest_brake_s, (motion.duration_s() - from_s) / speed);
  for (Pace pace{from_s, speed, shortest_brake_s}; pace.stop_s < longest_s;
       pace.stop_s *= brake_growth) {
    if (is_smooth(arm, motion, pace, cycle_s) &&
        is_light(arm, torque_fraction, motion, pace, cycle_s)) {
      return pace;
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
