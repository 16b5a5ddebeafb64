#include "sim/ball/vertical_flight.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/flight.hpp"

namespace ttserve {
namespace {

constexpr double least_drag_per_m = 1e-30;
constexpr double vertical_step_s = 0.004;
constexpr int most_vertical_steps = 100'000;

}  // namespace

// With the terminal speed v and the phase g t / v, the ball rises at v tan(phase) and falls at
// v tanh(phase). Heights go through log1p and expm1, so that they stay exact as the drag vanishes.

ExactVerticalFlight::ExactVerticalFlight(const Ball& ball)
    : drag_per_m_(std::max(ball.drag_kg_m / ball.mass_kg, least_drag_per_m)),
      terminal_speed_m_s_(std::sqrt(ball.gravity_m_s2 / drag_per_m_)),
      s_per_phase_(terminal_speed_m_s_ / ball.gravity_m_s2) {}

VerticalState ExactVerticalFlight::at(double time_s) const {
  const double phase = time_s * terminal_speed_m_s_ * drag_per_m_;
  const double stretch = phase < 0 ? std::tan(phase) : std::sinh(phase);
  return {std::log1p(stretch * stretch) / (2 * drag_per_m_),
          -terminal_speed_m_s_ * (phase < 0 ? stretch : std::tanh(phase))};
}

double ExactVerticalFlight::time_to_rise_s(double rise_m) const {
  return std::atan(std::sqrt(std::expm1(2 * drag_per_m_ * rise_m))) * s_per_phase_;
}

double ExactVerticalFlight::time_to_fall_s(double fall_m) const {
  return std::asinh(std::sqrt(std::expm1(2 * drag_per_m_ * fall_m))) * s_per_phase_;
}

double ExactVerticalFlight::rise_from_m(double launch_speed_m_s) const {
  const double ratio = launch_speed_m_s / terminal_speed_m_s_;
  return std::log1p(ratio * ratio) / (2 * drag_per_m_);
}

double ExactVerticalFlight::fall_to_reach_m(double speed_m_s) const {
  constexpr double nearly_terminal = 1 - 1e-9;
  const double ratio = std::min(speed_m_s / terminal_speed_m_s_, nearly_terminal);
  return -std::log1p(-ratio * ratio) / (2 * drag_per_m_);
}

VerticalState SteppedVerticalFlight::after(const VerticalState& from, double step_s) const {
  const auto gain_m_s = [&](double climb_m_s) {
    return step_s * flight_acceleration<double>(ball_, {0, 0, climb_m_s}, Vec3::Zero()).z();
  };
  const double k1 = gain_m_s(from.climb_m_s);
  const double k2 = gain_m_s(from.climb_m_s + k1 / 2);
  const double k3 = gain_m_s(from.climb_m_s + k2 / 2);
  const double k4 = gain_m_s(from.climb_m_s + k3);
  return {from.drop_m - step_s * (from.climb_m_s + (k1 + k2 + k3) / 6),
          from.climb_m_s + (k1 + 2 * (k2 + k3) + k4) / 6};
}

VerticalState SteppedVerticalFlight::at(double time_s) const {
  const double step_s = std::copysign(vertical_step_s, time_s);
  VerticalState state;
  int steps = 0;
  for (; steps + 1 < time_s / step_s && steps < most_vertical_steps; ++steps) {
    state = after(state, step_s);
  }
  return after(state, time_s - steps * step_s);
}

double SteppedVerticalFlight::time_to_reach_s(double VerticalState::*field, double level,
                                              double direction) const {
  VerticalState state;
  double time_s = 0;
  // Whole steps while they fall short of the level, then bisection of the last one.
  constexpr int halvings = 50;
  for (int steps = 0; steps < most_vertical_steps; ++steps) {
    const VerticalState next = after(state, direction * vertical_step_s);
    if (!(std::abs(next.*field) < level)) {
      break;
    }
    state = next;
    time_s += vertical_step_s;
  }
  double part_s = 0;
  for (int halving = 1; halving <= halvings; ++halving) {
    const double longer_s = part_s + std::ldexp(vertical_step_s, -halving);
    if (std::abs(after(state, direction * longer_s).*field) < level) {
      part_s = longer_s;
    }
  }
  return time_s + part_s;
}

double SteppedVerticalFlight::time_to_rise_s(double rise_m) const {
  return time_to_reach_s(&VerticalState::drop_m, rise_m, -1);
}

double SteppedVerticalFlight::time_to_fall_s(double fall_m) const {
  return time_to_reach_s(&VerticalState::drop_m, fall_m, 1);
}

double SteppedVerticalFlight::rise_from_m(double launch_speed_m_s) const {
  return at(-time_to_reach_s(&VerticalState::climb_m_s, launch_speed_m_s, -1)).drop_m;
}

double SteppedVerticalFlight::fall_to_reach_m(double speed_m_s) const {
  return at(time_to_reach_s(&VerticalState::climb_m_s, speed_m_s, 1)).drop_m;
}

}  // namespace ttserve
