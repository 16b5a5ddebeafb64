#include "hw/brake.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/dynamics.hpp"

namespace ttserve {
namespace {

constexpr double shortest_brake_s = 0.024;
constexpr double longest_brake_s = 1.5;
constexpr double brake_growth = 1.2;
/// A plan may touch its limits, to the accuracy of its solver.
constexpr double brake_slack = 1 + 1e-6;

/// The last command, and its first and second differences.
struct CommandHistory {
  JointVector q_rad;
  JointVector first_rad;
  JointVector second_rad;

  [[nodiscard]] CommandHistory then(const JointVector& next_rad) const {
    return {next_rad, next_rad - q_rad, next_rad - q_rad - first_rad};
  }
};

/// By differences of the commands, as the controller sees them.
bool is_smooth(const ArmModel& arm, const Motion& motion, const Pace& pace, CommandHistory history,
               double cycle_s) {
  const JointVector max_second_rad =
      arm.each(&Joint::max_acceleration_rad_s2) * (brake_slack * cycle_s * cycle_s);
  const JointVector max_slowing_rad =
      arm.each(&Joint::max_deceleration_rad_s2) * (brake_slack * cycle_s * cycle_s);
  const JointVector max_third_rad =
      arm.each(&Joint::max_jerk_rad_s3) * (brake_slack * cycle_s * cycle_s * cycle_s);
  for (int cycle = 1; (cycle - 3) * cycle_s < pace.stop_s; ++cycle) {
    const CommandHistory next = history.then(motion.at(pace.motion_time_s(cycle * cycle_s)).q_rad);
    const auto slowing = next.second_rad.array() * history.first_rad.array() < 0;
    if ((next.second_rad.array().abs() > max_second_rad.array()).any() ||
        (slowing && next.second_rad.array().abs() > max_slowing_rad.array()).any() ||
        ((next.second_rad - history.second_rad).array().abs() > max_third_rad.array()).any()) {
      return false;
    }
    history = next;
  }
  return true;
}

bool is_light(const ArmModel& arm, double torque_fraction, const Motion& motion, const Pace& pace,
              double cycle_s) {
  const JointVector max_nm = arm.each(&Joint::max_torque_nm) * (brake_slack * torque_fraction);
  for (int cycle = 1; cycle * cycle_s < pace.stop_s; ++cycle) {
    const Pace now = pace.from(cycle * cycle_s);
    const JointState planned = motion.at(now.from_s);
    const JointVector torque_nm = inverse_dynamics(
        arm, {planned.q_rad, now.speed * planned.dq_rad_s,
              now.speed * now.speed * planned.ddq_rad_s2 - now.slowing_per_s * planned.dq_rad_s});
    if ((torque_nm.array().abs() > max_nm.array()).any()) {
      return false;
    }
  }
  return true;
}

}  // namespace

// The speed is the cubic that starts as given and ends flat at zero: the acceleration has no step.
Pace Pace::from(double clock_s) const {
  const double t = std::min(clock_s, stop_s);
  const double square = (2 * slowing_per_s - 3 * speed / stop_s) / stop_s;
  const double cube = (2 * speed / stop_s - slowing_per_s) / (stop_s * stop_s);
  return {from_s + t * (speed + t * (-slowing_per_s / 2 + t * (square / 3 + t * cube / 4))),
          speed + t * (-slowing_per_s + t * (square + t * cube)),
          slowing_per_s - t * (2 * square + 3 * t * cube), stop_s - t};
}

std::optional<Pace> find_sooner_stop(const ArmModel& arm, double torque_fraction,
                                     const Motion& motion, const Pace& current, double clock_s,
                                     double cycle_s) {
  if (current.stop_s != unbounded && clock_s < 1.5 * cycle_s) {
    return std::nullopt;  // The last three commands are not yet all of this pace.
  }
  const auto command_rad = [&](int ago) {
    return motion.at(current.motion_time_s(clock_s - ago * cycle_s)).q_rad;
  };
  const CommandHistory history =
      CommandHistory{command_rad(1), command_rad(1) - command_rad(2)}.then(command_rad(0));

  // The speed stays positive while slowing × stop ≤ 3 × speed, which a sooner stop preserves.
  Pace pace = current.from(clock_s);
  const double longest_s = std::min(longest_brake_s, pace.stop_s - cycle_s);
  for (pace.stop_s = shortest_brake_s; pace.stop_s < longest_s; pace.stop_s *= brake_growth) {
    if (is_smooth(arm, motion, pace, history, cycle_s) &&
        is_light(arm, torque_fraction, motion, pace, cycle_s)) {
      return pace;
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
