#pragma once

#include "sim/kinematics.hpp"
#include "sim/world.hpp"

namespace ttserve {

/// What a racket does to a ball on its blade: the face that closes on the ball, and the velocity of
/// the point where the ball is.
inline Stroke stroke_of(const RacketState& racket, const BallState& ball) {
  const Vec3 velocity_m_s = racket.velocity_m_s + racket.angular_velocity_rad_s.cross(
                                                      ball.position_m - racket.position_m);
  const bool front = racket.normal.dot(velocity_m_s - ball.velocity_m_s) >= 0;
  return {front ? racket.normal : Vec3(-racket.normal), velocity_m_s};
}

}  // namespace ttserve
