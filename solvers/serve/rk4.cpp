#include "solvers/serve/rk4.hpp"

#include "sim/flight.hpp"

namespace ttserve::serve {

// Time is counted in steps, so the step's own derivatives enter once and not at every stage.
[[gnu::flatten]] void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps) {
  const Jet step_s = duration_s * (1.0 / steps);
  const Jet fall = step_s * step_s * ball.gravity_m_s2;
  const Vector3<Jet> spin = state.spin_rad_s * step_s;
  const auto rate = [&](const Vector3<Jet>& at) {
    Vector3<Jet> acceleration = air_acceleration(ball, at, spin);
    acceleration.z() -= fall;
    return acceleration;
  };
  Vector3<Jet> position = state.position_m;
  Vector3<Jet> velocity = state.velocity_m_s * step_s;
  for (int step = 0; step < steps; ++step) {
    const Vector3<Jet> k1 = rate(velocity);
    const Vector3<Jet> k2 = rate(velocity + k1 * 0.5);
    const Vector3<Jet> k3 = rate(velocity + k2 * 0.5);
    const Vector3<Jet> k4 = rate(velocity + k3);
    const Vector3<Jet> middle = k2 + k3;
    const Vector3<Jet> first_three = k1 + middle;
    position += velocity + first_three * (1.0 / 6);
    velocity += (first_three + middle + k4) * (1.0 / 6);
  }
  state.position_m = position;
  state.velocity_m_s = velocity * (1.0 / step_s);
}

}  // namespace ttserve::serve
