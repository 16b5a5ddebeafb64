#include "solvers/serve/rk4.hpp"

#include "sim/flight.hpp"

namespace ttserve::serve {
namespace {

/// Time is counted in steps, so the step's own derivatives enter once and not at every stage.
template <class Scalar>
void integrate(const Ball& ball, BasicBallState<Scalar>& state, const Scalar& duration_s,
               int steps) {
  const Scalar step_s = duration_s * (1.0 / steps);
  const Scalar fall = step_s * step_s * ball.gravity_m_s2;
  const Vector3<Scalar> spin = state.spin_rad_s * step_s;
  const auto rate = [&](const Vector3<Scalar>& at) {
    Vector3<Scalar> acceleration = air_acceleration(ball, at, spin);
    acceleration.z() -= fall;
    return acceleration;
  };
  Vector3<Scalar> position = state.position_m;
  Vector3<Scalar> velocity = state.velocity_m_s * step_s;
  for (int step = 0; step < steps; ++step) {
    const Vector3<Scalar> k1 = rate(velocity);
    const Vector3<Scalar> k2 = rate(velocity + k1 * 0.5);
    const Vector3<Scalar> k3 = rate(velocity + k2 * 0.5);
    const Vector3<Scalar> k4 = rate(velocity + k3);
    const Vector3<Scalar> middle = k2 + k3;
    const Vector3<Scalar> first_three = k1 + middle;
    position += velocity + first_three * (1.0 / 6);
    velocity += (first_three + middle + k4) * (1.0 / 6);
  }
  state.position_m = position;
  state.velocity_m_s = velocity * (1.0 / step_s);
}

}  // namespace

[[gnu::flatten]] void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps) {
  integrate(ball, state, duration_s, steps);
}

[[gnu::flatten]] BallState fly_rk4(const Ball& ball, BallState state, double duration_s,
                                   int steps) {
  integrate(ball, state, duration_s, steps);
  return state;
}

}  // namespace ttserve::serve
