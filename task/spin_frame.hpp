#pragma once

#include <cmath>

#include "sim/world.hpp"
#include "task/serve_options.hpp"

namespace ttserve {

/// A ball's spin in turns per second, about the axes of a frame.
template <class Scalar>
Vector3<Scalar> spin_rps_in(SpinFrame frame, const BasicBallState<Scalar>& ball) {
  using std::sqrt;
  constexpr double turns_per_rad = 1 / rad_per_turn;
  Vector3<Scalar> spin_rps(ball.spin_rad_s.x() * turns_per_rad, ball.spin_rad_s.y() * turns_per_rad,
                           ball.spin_rad_s.z() * turns_per_rad);
  if (frame == SpinFrame::world) {
    return spin_rps;
  }
  // A ball that flies straight up counts as heading along +y.
  constexpr double nudge_m_s = 1e-9;
  const Scalar across_m_s = ball.velocity_m_s.x();
  const Scalar along_m_s = ball.velocity_m_s.y() + nudge_m_s;
  const Scalar per_speed = 1.0 / sqrt(across_m_s * across_m_s + along_m_s * along_m_s);
  return {(spin_rps.x() * along_m_s - spin_rps.y() * across_m_s) * per_speed,
          (spin_rps.x() * across_m_s + spin_rps.y() * along_m_s) * per_speed, spin_rps.z()};
}

}  // namespace ttserve
