#pragma once

#include <cmath>

#include "sim/ball/air/air_effects.hpp"
#include "sim/world.hpp"

// The law of flight, for numbers and for their derivatives:
//     m dv/dt = −k_d |v| v + k_m ω × v + m g,    with ω constant.
// The effects of sim/air/ make k_d and k_m depend on the ball's state.

namespace ttserve {

/// Added under a square root, so that its derivatives stay finite at zero.
inline constexpr double least_square = 1e-200;

/// The length of a vector. At zero its derivatives are taken as zero.
template <class Scalar>
Scalar length(const Vector3<Scalar>& vector) {
  using std::sqrt;
  return sqrt(vector.squaredNorm() + least_square);
}

/// Drag and Magnus force, per mass. Unless an air effect depends on the speed itself, velocity and
/// spin may both be given per any unit of time; the result is then per that unit squared.
template <class Scalar>
Vector3<Scalar> air_acceleration(const Ball& ball, const Vector3<Scalar>& velocity,
                                 const Vector3<Scalar>& spin) {
  const Scalar speed = length(velocity);
  Vector3<Scalar> turn = spin * (ball.magnus_kg / ball.mass_kg);
  Scalar drag = (ball.drag_kg_m / ball.mass_kg) * speed;
  if (!has_constant_coefficients(ball)) {
    const Scalar spin_ratio =
        ball.radius_m * length<Scalar>(spin.cross(velocity)) / (speed * speed);
    const AirFactors<Scalar> factors = air_factors<Scalar>(ball, {speed, spin_ratio});
    turn *= factors.lift;
    drag *= factors.drag;
  }
  return turn.cross(velocity) - velocity * drag;
}

/// Drag, Magnus force and gravity, in m/s².
template <class Scalar>
Vector3<Scalar> flight_acceleration(const Ball& ball, const Vector3<Scalar>& velocity_m_s,
                                    const Vector3<Scalar>& spin_rad_s) {
  Vector3<Scalar> acceleration = air_acceleration(ball, velocity_m_s, spin_rad_s);
  acceleration.z() -= ball.gravity_m_s2;
  return acceleration;
}

}  // namespace ttserve
