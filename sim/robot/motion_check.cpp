#include "sim/robot/motion_check.hpp"

#include <fmt/format.h>

#include <cmath>
#include <vector>

#include "sim/robot/clearance.hpp"
#include "sim/robot/dynamics.hpp"

namespace ttserve {
namespace {

using Finding = std::optional<std::string>;

/// What an optimiser's rounding may leave, in each figure's own unit.
constexpr double check_tolerance = 1e-6;
constexpr double longest_motion_s = 600;

/// Names the first joint whose figure is larger than its limit.
Finding beyond(const ArmModel& arm, const JointVector& values, const JointVector& limits,
               const char* what, const char* unit, double time_s) {
  for (int i = 0; i < arm.size(); ++i) {
    if (!(std::abs(values[i]) <= limits[i] + check_tolerance * (1 + limits[i]))) {
      return fmt::format("joint {} at {:.3f} s: {} {:.6g} {} is over the limit of {:.6g}",
                         arm.joint(i).name, time_s, what, std::abs(values[i]), unit, limits[i]);
    }
  }
  return std::nullopt;
}

Finding malformed(const ArmModel& arm, const Motion& motion) {
  const int intervals = motion.intervals();
  if (!motion.has_shape(arm.size())) {
    return fmt::format("it is not a motion of {} joints", arm.size());
  }
  if (motion.hit_node < 0 || motion.hit_node > intervals) {
    return fmt::format("its hit node {} is not one of its {} nodes", motion.hit_node,
                       intervals + 1);
  }
  for (int k = 0; k <= intervals; ++k) {
    const double time_s = motion.time_s[k];
    if (k == 0 ? time_s != 0 : !(time_s > motion.time_s[k - 1] && time_s <= longest_motion_s)) {
      return fmt::format("node {} is at {} s, but times must rise from 0 to at most {} s", k,
                         time_s, longest_motion_s);
    }
    for (int i = 0; i < arm.size(); ++i) {
      if (!std::isfinite(motion.q_rad(i, k) + motion.dq_rad_s(i, k) +
                         (k < intervals ? motion.ddq_rad_s2(i, k) : 0))) {
        return fmt::format("joint {} at {:.3f} s: not a number", arm.joint(i).name, time_s);
      }
    }
  }
  return std::nullopt;
}

/// Of each joint that is slowing down; 0 for the others.
JointVector decelerations(const JointState& state) {
  const auto along_rad_s = state.dq_rad_s.array() * state.ddq_rad_s2.array().sign();
  return (along_rad_s < -check_tolerance).select(state.ddq_rad_s2, 0);
}

/// Steps in position, speed or acceleration. Before and after the motion the arm is at rest.
Finding abrupt(const ArmModel& arm, const Motion& motion) {
  const JointVector none = JointVector::Zero(arm.size());
  const JointVector max_jerk = arm.each(&Joint::max_jerk_rad_s3);
  const int last = motion.intervals();
  if (Finding found =
          beyond(arm, motion.dq_rad_s.col(last), none, "the motion does not end at rest: speed",
                 "rad/s", motion.duration_s())) {
    return found;
  }
  JointState arriving{motion.q_rad.col(0), none, none};
  for (int k = 0; k <= last; ++k) {
    const double time_s = motion.time_s[k];
    const JointState node{motion.q_rad.col(k), motion.dq_rad_s.col(k),
                          k < last ? JointVector(motion.ddq_rad_s2.col(k)) : none};
    const double step_s = k < last ? motion.time_s[k + 1] - time_s : controller_cycle_s;
    const JointVector jerk =
        (node.ddq_rad_s2 - arriving.ddq_rad_s2) / std::min(step_s, controller_cycle_s);
    for (Finding found :
         {beyond(arm, node.q_rad - arriving.q_rad, none, "a position step of", "rad", time_s),
          beyond(arm, node.dq_rad_s - arriving.dq_rad_s, none, "a speed step of", "rad/s", time_s),
          beyond(arm, node.ddq_rad_s2, arm.each(&Joint::max_acceleration_rad_s2), "acceleration",
                 "rad/s^2", time_s),
          beyond(arm, decelerations(node), arm.each(&Joint::max_deceleration_rad_s2),
                 "deceleration", "rad/s^2", time_s),
          beyond(arm, jerk, max_jerk, "jerk", "rad/s^3", time_s)}) {
      if (found) {
        return found;
      }
    }
    arriving = {node.q_rad + step_s * (node.dq_rad_s + step_s / 2 * node.ddq_rad_s2),
                node.dq_rad_s + step_s * node.ddq_rad_s2, node.ddq_rad_s2};
  }
  return std::nullopt;
}

Finding out_of_range(const ArmModel& arm, const JointVector& q_rad, double time_s) {
  for (int i = 0; i < arm.size(); ++i) {
    const Joint& joint = arm.joint(i);
    if (q_rad[i] < joint.lower_rad - check_tolerance ||
        q_rad[i] > joint.upper_rad + check_tolerance) {
      return fmt::format(
          "joint {} at {:.3f} s: {:.2f} deg is outside its range of {:.2f} to {:.2f}", joint.name,
          time_s, q_rad[i] / rad_per_deg, joint.lower_rad / rad_per_deg,
          joint.upper_rad / rad_per_deg);
    }
  }
  return std::nullopt;
}

/// Where a joint turns round within an interval, it goes farther than at any time that is checked.
Finding turns_out_of_range(const ArmModel& arm, const Motion& motion) {
  for (int k = 0; k < motion.intervals(); ++k) {
    for (int i = 0; i < arm.size(); ++i) {
      if (motion.dq_rad_s(i, k) * motion.dq_rad_s(i, k + 1) < 0) {
        const double share =
            motion.dq_rad_s(i, k) / (motion.dq_rad_s(i, k) - motion.dq_rad_s(i, k + 1));
        const double time_s = std::lerp(motion.time_s[k], motion.time_s[k + 1], share);
        if (Finding found = out_of_range(arm, motion.at(time_s).q_rad, time_s)) {
          return found;
        }
      }
    }
  }
  return std::nullopt;
}

Finding first_collision(const ClearanceModel& model, const ClearanceModel::Pose& pose) {
  const std::optional<int> pair = model.first_too_close(pose);
  return pair ? Finding(model.describe(*pair, pose)) : std::nullopt;
}

}  // namespace

std::vector<double> check_times_s(const Motion& motion) {
  // An interval's own end is looked at too: the torque steps there, with the acceleration.
  constexpr double just_before_s = 1e-10;
  std::vector<double> times_s;
  int cycle = 0;
  for (int k = 0; k < motion.intervals(); ++k) {
    times_s.push_back(motion.time_s[k]);
    for (; cycle * controller_cycle_s < motion.time_s[k + 1] - just_before_s; ++cycle) {
      if (cycle * controller_cycle_s > motion.time_s[k] + just_before_s) {
        times_s.push_back(cycle * controller_cycle_s);
      }
    }
    times_s.push_back(motion.time_s[k + 1] - just_before_s);
  }
  return times_s;
}

Finding unfit_to_run(const ArmModel& arm, const Surroundings& surroundings, const Motion& motion) {
  if (Finding found = malformed(arm, motion)) {
    return found;
  }
  if (Finding found = abrupt(arm, motion)) {
    return found;
  }
  const std::vector<double> times_s = check_times_s(motion);
  std::vector<JointState> states;
  states.reserve(times_s.size());
  for (const double time_s : times_s) {
    states.push_back(motion.at(time_s));
  }
  std::vector<JointVector> torques_nm(states.size());
  inverse_dynamics(arm, states, torques_nm);

  const JointVector max_speed = arm.each(&Joint::max_speed_rad_s);
  const JointVector max_torque =
      surroundings.margins.torque_fraction * arm.each(&Joint::max_torque_nm);
  const ClearanceModel model(arm, surroundings);
  const RacketState hit =
      racket_state(arm, motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node));
  const double closing_m_s = model.closing_speed_m_s({hit.normal, hit.velocity_m_s});
  if (const std::optional<double> time_s = model.toss_meets_waiting_arm_s(motion, closing_m_s)) {
    return fmt::format("{:.3f} s before it starts, the arm is in the way of the tossed ball",
                       -*time_s);
  }
  for (std::size_t s = 0; s < states.size(); ++s) {
    const double time_s = times_s[s];
    for (Finding found : {out_of_range(arm, states[s].q_rad, time_s),
                          beyond(arm, states[s].dq_rad_s, max_speed, "speed", "rad/s", time_s),
                          beyond(arm, torques_nm[s], max_torque, "torque", "N m", time_s)}) {
      if (found) {
        return found;
      }
    }
    const auto ball = model.ball_at(time_s - motion.hit_time_s(), closing_m_s);
    if (const Finding found = first_collision(model, model.pose(states[s].q_rad, ball))) {
      return fmt::format("at {:.3f} s {}", time_s, *found);
    }
  }
  return turns_out_of_range(arm, motion);
}

std::optional<int> joint_too_heavy_to_hold(const ArmModel& arm, double torque_fraction,
                                           const JointVector& q_rad) {
  const JointVector still = JointVector::Zero(arm.size());
  const JointVector torque_nm = inverse_dynamics(arm, {q_rad, still, still});
  for (int index = 0; index < arm.size(); ++index) {
    if (std::abs(torque_nm[index]) > torque_fraction * arm.joint(index).max_torque_nm) {
      return index;
    }
  }
  return std::nullopt;
}

Finding collision_at(const ArmModel& arm, const Surroundings& surroundings,
                     const JointVector& q_rad) {
  const ClearanceModel model(arm, surroundings);
  return first_collision(model, model.pose(q_rad, std::nullopt));
}

}  // namespace ttserve
