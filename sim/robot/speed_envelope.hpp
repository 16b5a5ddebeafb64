#pragma once

#include <algorithm>
#include <cmath>

#include "sim/robot/robot.hpp"

// A Franka FR3 stops with an error when a joint is too fast to brake before the end of its range.
// libfranka allows sqrt(2 · deceleration · distance) − offset towards that end.

namespace ttserve {

inline bool has_speed_envelope(const Joint& joint) {
  return joint.envelope_deceleration_rad_s2 < unbounded;
}

/// How fast a joint that is at `q_rad` may go in the direction of `dq_rad_s`.
inline double speed_limit_rad_s(const Joint& joint, double q_rad, double dq_rad_s) {
  if (!has_speed_envelope(joint)) {
    return joint.max_speed_rad_s;
  }
  const double ahead_rad = dq_rad_s > 0 ? joint.upper_rad - q_rad : q_rad - joint.lower_rad;
  return std::clamp(std::sqrt(2 * joint.envelope_deceleration_rad_s2 * std::max(ahead_rad, 0.0)) -
                        joint.envelope_offset_rad_s,
                    0.0, joint.max_speed_rad_s);
}

/// The envelope turned round, which is smooth: the room that a joint needs before an end of its
/// range when it goes towards that end at some speed. Zero without an envelope.
struct BrakingRoom {
  double distance_rad = 0;
  double by_speed_s = 0;
};

inline BrakingRoom braking_room(const Joint& joint, double towards_rad_s) {
  const double speed_rad_s = std::max(towards_rad_s + joint.envelope_offset_rad_s, 0.0);
  const double time_s = speed_rad_s / joint.envelope_deceleration_rad_s2;
  return {speed_rad_s * time_s / 2, time_s};
}

}  // namespace ttserve
