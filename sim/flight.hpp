#pragma once

#include <cmath>

#include "sim/world.hpp"

namespace ttserve {

/// The length of a vector. At zero its derivatives are taken as zero, where a square root's are not
/// finite.
template <class Scalar>
Scalar length(const Vector3<Scalar>& vector) {
  using std::sqrt;
  constexpr double floor_squared = 1e-200;
  return sqrt(vector.squaredNorm() + floor_squared);
}

/// Drag, Magnus force and gravity. The spin is constant in flight.
template <class Constant, class Scalar>
Vector3<Scalar> flight_acceleration(const BasicBall<Constant>& ball,
                                    const Vector3<Scalar>& velocity_m_s,
                                    const Vector3<Scalar>& spin_rad_s) {
  const Constant lift = ball.magnus_kg / ball.mass_kg;
  const Scalar drag_per_s = (ball.drag_kg_m / ball.mass_kg) * length(velocity_m_s);
  Vector3<Scalar> acceleration = spin_rad_s.cross(velocity_m_s) * lift - velocity_m_s * drag_per_s;
  acceleration.z() -= ball.gravity_m_s2;
  return acceleration;
}

}  // namespace ttserve
