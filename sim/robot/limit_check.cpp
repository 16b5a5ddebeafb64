#include "sim/robot/limit_check.hpp"

#include <fmt/format.h>

#include <cmath>
#include <span>

#include "sim/robot/dynamics.hpp"
#include "sim/robot/joint_units.hpp"
#include "sim/robot/speed_envelope.hpp"

namespace ttserve {
namespace {

/// What an optimiser's rounding may leave, in each figure's own unit.
constexpr double check_tolerance = 1e-6;
constexpr double longest_motion_s = 600;

void check_sizes(LimitKind kind, const JointVector& values, const JointVector& limits,
                 double time_s, BrokenLimits& broken) {
  for (int joint = 0; joint < values.size(); ++joint) {
    const double size = std::abs(values[joint]);
    if (!(size <= limits[joint] + check_tolerance * (1 + limits[joint]))) {
      broken.add({kind, joint, time_s, size, limits[joint], size - limits[joint]});
    }
  }
}

/// Of each joint that is slowing down; 0 for the others.
JointVector decelerations(const JointState& state) {
  const auto along_rad_s = state.dq_rad_s.array() * state.ddq_rad_s2.array().sign();
  return (along_rad_s < -check_tolerance).select(state.ddq_rad_s2, 0);
}

/// The time that the acceleration has to change in at a node: a cycle, or less if it changes again
/// sooner. A node that changes nothing, such as one that marks the hit, does not count.
double time_to_change_s(const Motion& motion, int node) {
  for (int next = node + 1;
       next <= motion.intervals() && motion.time_s[next] - motion.time_s[node] < controller_cycle_s;
       ++next) {
    if (next == motion.intervals() || motion.ddq_rad_s2.col(next) != motion.ddq_rad_s2.col(node)) {
      return motion.time_s[next] - motion.time_s[node];
    }
  }
  return controller_cycle_s;
}

/// What a joint's figure is called, and its unit.
std::array<std::string, 2> figure_words(LimitKind kind, const JointUnits& units) {
  const std::string length(units.si);
  switch (kind) {
    case LimitKind::final_rest:
      return {"the motion does not end at rest: speed", length + "/s"};
    case LimitKind::position_step:
      return {"a position step of", length};
    case LimitKind::speed_step:
      return {"a speed step of", length + "/s"};
    case LimitKind::speed:
      return {"speed", length + "/s"};
    case LimitKind::acceleration:
      return {"acceleration", length + "/s^2"};
    case LimitKind::deceleration:
      return {"deceleration", length + "/s^2"};
    case LimitKind::jerk:
      return {"jerk", length + "/s^3"};
    default:
      return {std::string(units.effort_name), std::string(units.effort)};
  }
}

}  // namespace

LimitCheck::LimitCheck(const ArmModel& arm, const Surroundings& surroundings)
    : arm_(&arm),
      shapes_(arm, surroundings),
      max_speed_rad_s_(arm.each(&Joint::max_speed_rad_s)),
      max_torque_nm_(surroundings.margins.torque_fraction * arm.each(&Joint::max_torque_nm)),
      levers_m_(shapes_.pairs(), arm.size() + 1),
      spare_m_(shapes_.pairs()) {
  for (int pair = 0; pair < shapes_.pairs(); ++pair) {
    levers_m_.row(pair) << shapes_.levers_m(pair).transpose(), shapes_.concerns_ball(pair) ? 1 : 0;
  }
}

bool LimitCheck::well_formed(const Motion& motion, BrokenLimits& broken) const {
  const auto refuse = [&broken](const BrokenLimit& fault) {
    broken.add(fault);
    return false;
  };
  const int intervals = motion.intervals();
  if (!motion.has_shape(arm_->size())) {
    return refuse({LimitKind::joint_count});
  }
  if (motion.hit_node < 0 || motion.hit_node > intervals) {
    return refuse(
        {.kind = LimitKind::hit_node, .subject = motion.hit_node, .bound = intervals + 1.0});
  }
  for (int k = 0; k <= intervals; ++k) {
    const double time_s = motion.time_s[k];
    if (k == 0 ? time_s != 0 : !(time_s > motion.time_s[k - 1] && time_s <= longest_motion_s)) {
      return refuse({LimitKind::clock, k, time_s});
    }
    for (int joint = 0; joint < arm_->size(); ++joint) {
      if (!std::isfinite(motion.q_rad(joint, k) + motion.dq_rad_s(joint, k) +
                         (k < intervals ? motion.ddq_rad_s2(joint, k) : 0))) {
        return refuse({LimitKind::number, joint, time_s});
      }
    }
  }
  return true;
}

void LimitCheck::check(const Motion& motion, const std::optional<TimedToss>& toss, double from_s,
                       BrokenLimits& broken) {
  check_nodes(motion, broken);

  toss_ = toss ? &*toss : nullptr;
  hit_s_ = motion.hit_time_s();
  const RacketState racket =
      racket_state(*arm_, motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node));
  const Vec3 ball_m_s = toss ? toss->at(hit_s_).velocity_m_s : Vec3::Zero();
  closing_m_s_ = std::abs(racket.normal.dot(racket.velocity_m_s - ball_m_s));
  spare_m_.setConstant(-unbounded);
  last_q_rad_ = motion.q_rad.col(0);
  last_ball_ = {};

  // A high toss leaves while the arm still waits.
  const double first_s = toss ? std::max({toss->launch_s, from_s, -longest_motion_s}) : 0;
  for (int cycle = 0; first_s + cycle * controller_cycle_s < 0; ++cycle) {
    check_clearances(motion.q_rad.col(0), first_s + cycle * controller_cycle_s, broken);
  }
  std::size_t count = 0;
  each_check_time(motion, [&](double time_s) {
    if (time_s < from_s) {
      return;
    }
    times_s_[count] = time_s;
    states_[count] = motion.at(time_s);
    if (++count == batch) {
      check_batch(count, broken);
      count = 0;
    }
  });
  check_batch(count, broken);
  check_turns(motion, broken);
}

// Steps in position, speed or acceleration. Before and after the motion the arm is at rest.
void LimitCheck::check_nodes(const Motion& motion, BrokenLimits& broken) const {
  const JointVector none = JointVector::Zero(arm_->size());
  const JointVector max_acceleration = arm_->each(&Joint::max_acceleration_rad_s2);
  const JointVector max_deceleration = arm_->each(&Joint::max_deceleration_rad_s2);
  const JointVector max_jerk = arm_->each(&Joint::max_jerk_rad_s3);
  const int last = motion.intervals();
  check_sizes(LimitKind::final_rest, motion.dq_rad_s.col(last), none, motion.duration_s(), broken);
  JointState arriving{motion.q_rad.col(0), none, none};
  for (int k = 0; k <= last; ++k) {
    const double time_s = motion.time_s[k];
    const JointState node{motion.q_rad.col(k), motion.dq_rad_s.col(k),
                          k < last ? JointVector(motion.ddq_rad_s2.col(k)) : none};
    const double step_s = k < last ? motion.time_s[k + 1] - time_s : controller_cycle_s;
    const JointVector jerk = (node.ddq_rad_s2 - arriving.ddq_rad_s2) / time_to_change_s(motion, k);
    check_sizes(LimitKind::position_step, node.q_rad - arriving.q_rad, none, time_s, broken);
    check_sizes(LimitKind::speed_step, node.dq_rad_s - arriving.dq_rad_s, none, time_s, broken);
    check_sizes(LimitKind::acceleration, node.ddq_rad_s2, max_acceleration, time_s, broken);
    check_sizes(LimitKind::deceleration, decelerations(node), max_deceleration, time_s, broken);
    check_sizes(LimitKind::jerk, jerk, max_jerk, time_s, broken);
    arriving = {node.q_rad + step_s * (node.dq_rad_s + step_s / 2 * node.ddq_rad_s2),
                node.dq_rad_s + step_s * node.ddq_rad_s2, node.ddq_rad_s2};
  }
}

void LimitCheck::check_batch(std::size_t count, BrokenLimits& broken) {
  inverse_dynamics(*arm_, std::span(states_).first(count), std::span(torques_nm_).first(count));
  for (std::size_t sample = 0; sample < count; ++sample) {
    const JointState& state = states_[sample];
    const double time_s = times_s_[sample];
    check_range(state.q_rad, time_s, broken);
    for (int joint = 0; joint < arm_->size(); ++joint) {
      max_speed_rad_s_[joint] =
          speed_limit_rad_s(arm_->joint(joint), state.q_rad[joint], state.dq_rad_s[joint]);
    }
    check_sizes(LimitKind::speed, state.dq_rad_s, max_speed_rad_s_, time_s, broken);
    check_sizes(LimitKind::torque, torques_nm_[sample], max_torque_nm_, time_s, broken);
    check_clearances(state.q_rad, time_s, broken);
  }
}

void LimitCheck::check_range(const JointVector& q_rad, double time_s, BrokenLimits& broken) const {
  for (int index = 0; index < arm_->size(); ++index) {
    const Joint& joint = arm_->joint(index);
    const double nearest_rad = std::clamp(q_rad[index], joint.lower_rad, joint.upper_rad);
    if (const double beyond_rad = std::abs(q_rad[index] - nearest_rad);
        beyond_rad > check_tolerance) {
      broken.add({LimitKind::range, index, time_s, q_rad[index], nearest_rad, beyond_rad});
    }
  }
}

// Where a joint turns round within an interval, it goes farther than at any time that is checked.
void LimitCheck::check_turns(const Motion& motion, BrokenLimits& broken) const {
  for (int k = 0; k < motion.intervals(); ++k) {
    for (int joint = 0; joint < arm_->size(); ++joint) {
      const double from_rad_s = motion.dq_rad_s(joint, k);
      const double to_rad_s = motion.dq_rad_s(joint, k + 1);
      if (from_rad_s * to_rad_s < 0) {
        const double time_s =
            std::lerp(motion.time_s[k], motion.time_s[k + 1], from_rad_s / (from_rad_s - to_rad_s));
        check_range(motion.at(time_s).q_rad, time_s, broken);
      }
    }
  }
}

// Conservative advancement: a pair is measured again only once it may have used up its room.
void LimitCheck::check_clearances(const JointVector& q_rad, double time_s, BrokenLimits& broken) {
  constexpr double same_instant_s = 1e-9;
  for (int joint = 0; joint < arm_->size(); ++joint) {
    spare_m_ -= std::abs(q_rad[joint] - last_q_rad_[joint]) * levers_m_.col(joint);
  }
  last_q_rad_ = q_rad;
  std::optional<TossedBall> ball;
  if (toss_ != nullptr && time_s < hit_s_ - same_instant_s) {
    ball = shapes_.ball_near_hit(toss_->at(time_s).position_m, time_s - hit_s_, closing_m_s_);
    spare_m_ -= (ball->position_m - last_ball_.position_m).norm() * levers_m_.col(arm_->size());
    last_ball_ = *ball;
  }
  if (spare_m_.minCoeff() >= 0) {
    return;
  }
  const ClearanceModel::Pose pose = shapes_.pose(q_rad, ball);
  for (int pair = 0; pair < shapes_.pairs(); ++pair) {
    if (spare_m_[pair] >= 0 || (time_s < 0 && !shapes_.concerns_ball(pair))) {
      continue;
    }
    const double spare_m = spare_m_[pair] = shapes_.least_spare_m(pair, pose);
    if (!(spare_m >= 0)) {
      broken.add({LimitKind::clearance, pair, time_s, spare_m, shapes_.margin_m(pair), -spare_m});
    }
  }
}

std::string LimitCheck::describe(const BrokenLimit& broken) const {
  const auto& [kind, subject, time_s, value, bound, excess] = broken;
  switch (kind) {
    case LimitKind::joint_count:
      return fmt::format("it is not a motion of {} joints", arm_->size());
    case LimitKind::hit_node:
      return fmt::format("its hit node {} is not one of its {:g} nodes", subject, bound);
    case LimitKind::clock:
      return fmt::format("node {} is at {} s, but times must rise from 0 to at most {} s", subject,
                         time_s, longest_motion_s);
    case LimitKind::clearance:
      if (time_s >= 0 && value + bound < 0 && !shapes_.concerns_ball(subject)) {
        return fmt::format("at {:.3f} s {} is {:.1f} mm too close to {}, and may hit it", time_s,
                           shapes_.names(subject)[0], 1e3 * excess, shapes_.names(subject)[1]);
      }
      return time_s < 0
                 ? fmt::format(
                       "{:.3f} s before it starts, the arm is in the way of the tossed ball",
                       -time_s)
                 : fmt::format("at {:.3f} s {} is {:.1f} mm too close to {}", time_s,
                               shapes_.names(subject)[0], 1e3 * excess, shapes_.names(subject)[1]);
    default:
      break;
  }
  const Joint& joint = arm_->joint(subject);
  const std::string where = fmt::format("joint {} at {:.3f} s", joint.name, time_s);
  if (kind == LimitKind::number) {
    return where + ": not a number";
  }
  const JointUnits units = units_of(joint);
  if (kind == LimitKind::range) {
    const int digits = joint.slides() ? 4 : 2;
    return fmt::format("{}: {:.{}f} {} is outside its range of {:.{}f} to {:.{}f}", where,
                       value / units.si_per_shown, digits, units.shown,
                       joint.lower_rad / units.si_per_shown, digits,
                       joint.upper_rad / units.si_per_shown, digits);
  }
  const auto [figure, unit] = figure_words(kind, units);
  const bool near_end = kind == LimitKind::speed && bound < joint.max_speed_rad_s;
  return fmt::format("{}: {} {:.6g} {} is over the limit of {:.6g}{}", where, figure, value, unit,
                     bound, near_end ? " that holds so near the end of its range" : "");
}

}  // namespace ttserve
