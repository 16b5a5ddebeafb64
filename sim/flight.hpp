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

/// Drag and Magnus force. Velocity and spin may both be given per any unit of time; the result is
/// then per that unit squared.
template <class Scalar>
Vector3<Scalar> air_acceleration(const Ball& ball, const Vector3<Scalar>& velocity,
                                 const Vector3<Scalar>& spin) {
  const Vector3<Scalar> turn = spin * (ball.magnus_kg / ball.mass_kg);
  const Scalar drag = (ball.drag_kg_m / ball.mass_kg) * length(velocity);
  return turn.cross(velocity) - velocity * drag;
}

/// Drag, Magnus force and gravity. The spin is constant in flight.
template <class Scalar>
Vector3<Scalar> flight_acceleration(const Ball& ball, const Vector3<Scalar>& velocity_m_s,
                                    const Vector3<Scalar>& spin_rad_s) {
  Vector3<Scalar> acceleration = air_acceleration(ball, velocity_m_s, spin_rad_s);
  acceleration.z() -= ball.gravity_m_s2;
  return acceleration;
}

}  // namespace ttserve
