#include "hw/approach.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/kinematics.hpp"

namespace ttserve {
namespace {

constexpr int approach_poses_per_cycle = 8;
constexpr double approach_step_m = 0.005;  ///< The most that any part moves between two checks.
constexpr double largest_blade_m = 0.15;
/// Of the torque that may be used. The rest is left for the brake.
constexpr double holding_share = 0.95;
constexpr double already_there_rad = 1e-9;

}  // namespace

double gentle_acceleration_rad_s2(const Joint& joint) {
  return std::min({joint.max_acceleration_rad_s2, joint.max_deceleration_rad_s2,
                   joint.max_jerk_rad_s3 * controller_cycle_s}) /
         2;
}

Approach::Approach(const ArmModel& arm, double torque_fraction)
    : arm_(&arm),
      torque_fraction_(torque_fraction),
      reach_m_(arm.racket_centre_m().norm() + largest_blade_m) {
  for (int index = 1; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    reach_m_ += arm.link(index).origin_m.norm();
    reach_m_ += joint.slides() ? std::max(-joint.lower_rad, joint.upper_rad) : 0;
  }
  reach_m_ =
      std::max(reach_m_, arm.link(0).slides ? 1.0 : 0.0);  // A metre of rail moves it by a metre.
  motion_.time_s.setZero(4);
  motion_.q_rad.setZero(arm.size(), 4);
  motion_.dq_rad_s.setZero(arm.size(), 4);
  motion_.ddq_rad_s2.setZero(arm.size(), 3);
}

void Approach::begin(const JointVector& from_rad, const JointVector& to_rad) {
  from_rad_ = from_rad;
  travel_rad_ = to_rad - from_rad;
  longest_rad_ = travel_rad_.lpNorm<Eigen::Infinity>();
  racket_m_per_line_ = 0;
  steps_ = 1 + static_cast<int>(travel_rad_.lpNorm<1>() * reach_m_ / approach_step_m);
  next_pose_ = 0;
}

std::optional<Abort> Approach::check_more(const ClearanceModel& clearance) {
  for (int pose = 0; pose < approach_poses_per_cycle && !checked(); ++pose) {
    const JointVector q_rad = from_rad_ + travel_rad_ * next_pose_ / steps_;
    if (auto refusal = check(clearance, q_rad)) {
      return refusal;
    }
    racket_m_per_line_ =
        std::max(racket_m_per_line_, racket_state(*arm_, q_rad, travel_rad_).velocity_m_s.norm());
    ++next_pose_;
  }
  if (checked()) {
    set_times();
  }
  return std::nullopt;
}

std::optional<Abort> Approach::check(const ClearanceModel& clearance,
                                     const JointVector& q_rad) const {
  for (int index = 0; index < arm_->size(); ++index) {
    const Joint& joint = arm_->joint(index);
    if (q_rad[index] < joint.lower_rad || q_rad[index] > joint.upper_rad) {
      return Abort{AbortCause::out_of_range, absent, index, q_rad};
    }
  }
  if (const auto joint = joint_too_heavy_to_hold(*arm_, holding_share * torque_fraction_, q_rad)) {
    return Abort{AbortCause::approach_too_heavy, absent, *joint, q_rad};
  }
  if (clearance.first_too_close(clearance.pose(q_rad, std::nullopt))) {
    return Abort{AbortCause::approach_blocked, absent, 0, q_rad};
  }
  return std::nullopt;
}

// A trapezoid of speed. Speed and acceleration are in lines per second, and per second squared.
void Approach::set_times() {
  const double longest_rad = std::max(longest_rad_, already_there_rad);
  double speed = std::min(approach_joint_speed_rad_s / longest_rad,
                          approach_racket_speed_m_s / racket_m_per_line_);
  double acceleration = approach_acceleration_rad_s2 / longest_rad;
  for (int index = 0; index < arm_->size(); ++index) {
    const Joint& joint = arm_->joint(index);
    const double joint_rad = std::abs(travel_rad_[index]);
    speed = std::min(speed, joint.max_speed_rad_s / 2 / joint_rad);
    // A short line goes from speeding up to slowing down in one step.
    acceleration = std::min(acceleration, gentle_acceleration_rad_s2(joint) / joint_rad);
  }
  speed = std::min(speed, std::sqrt(acceleration));
  const double ramp_s = speed / acceleration;
  const double ramp_share = speed * ramp_s / 2;
  const double cruise_end_s = std::max(ramp_s, 1 / speed);

  motion_.time_s << 0, ramp_s, cruise_end_s, cruise_end_s + ramp_s;
  motion_.q_rad.col(0) = from_rad_;
  motion_.q_rad.col(1) = from_rad_ + ramp_share * travel_rad_;
  motion_.q_rad.col(2) = from_rad_ + (1 - ramp_share) * travel_rad_;
  motion_.q_rad.col(3) = from_rad_ + travel_rad_;
  motion_.dq_rad_s.col(1) = speed * travel_rad_;
  motion_.dq_rad_s.col(2) = speed * travel_rad_;
  motion_.ddq_rad_s2.col(0) = acceleration * travel_rad_;
  motion_.ddq_rad_s2.col(2) = -acceleration * travel_rad_;
}

}  // namespace ttserve
