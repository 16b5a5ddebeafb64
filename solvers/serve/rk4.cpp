#include "solvers/serve/rk4.hpp"

#include <array>
#include <cmath>

namespace ttserve::serve {
namespace {

using JetSlopes = Slopes<nlp::small_width>;

/// Eigen leaves loops over anything but plain numbers rolled, which keeps them out of registers.
template <class Entry>
using Triple = std::array<Entry, 3>;

template <class Function>
auto per_axis(const Function& function) {
  return std::array{function(0), function(1), function(2)};
}

template <class Entry>
Triple<Entry> plus(const Triple<Entry>& a, const Triple<Entry>& b, double share = 1) {
  return per_axis([&](int i) { return a[i] + b[i] * share; });
}

struct Stage {
  Triple<double> velocity;
  Triple<double> rate;
  double drag;        ///< Per unit of velocity.
  double drag_slope;  ///< Its derivative by half the squared speed.
};

/// The law of sim/flight.hpp with its derivatives written out, since a solve spends most of its
/// time here. Time is counted in steps, so that the step's own derivatives enter once, not at every
/// stage.
class SteppedFlight {
 public:
  SteppedFlight(const Ball& ball, const Vector3<Jet>& spin_rad_s, const Jet& step_s)
      : drag_per_m_(ball.drag_kg_m / ball.mass_kg),
        turn_(per_axis(
            [&](int i) { return spin_rad_s[i] * (step_s * (ball.magnus_kg / ball.mass_kg)); })),
        fall_(step_s * step_s * ball.gravity_m_s2) {}

  [[nodiscard]] Stage stage(const Triple<double>& v) const {
    constexpr double floor_squared = 1e-200;
    const double speed = std::sqrt(floor_squared + v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    const auto along = [&](int i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const double magnus = turn_[j].value * v[k] - turn_[k].value * v[j];
      return (i == 2 ? magnus - fall_.value : magnus) - (drag_per_m_ * v[i]) * speed;
    };
    return {v, per_axis(along), drag_per_m_ * speed, drag_per_m_ / speed};
  }

  [[nodiscard]] Triple<JetSlopes> slopes(const Stage& at, const Triple<JetSlopes>& dv) const {
    const Triple<double>& v = at.velocity;
    const JetSlopes drag = (dv[0] * v[0] + dv[1] * v[1] + dv[2] * v[2]) * at.drag_slope;
    return per_axis([&](int i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const JetSlopes first =
          i == 2 ? turn_[j].slopes * v[k] - fall_.slopes : turn_[j].slopes * v[k];
      return first - turn_[k].slopes * v[j] + dv[k] * turn_[j].value - dv[j] * turn_[k].value -
             dv[i] * at.drag - drag * v[i];
    });
  }

 private:
  double drag_per_m_;
  Triple<Jet> turn_;
  Jet fall_;
};

}  // namespace

// The values run one stage ahead of their slopes, whose arithmetic then fills the wait for each
// square root.
[[gnu::flatten]] void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps) {
  const Jet step_s = duration_s * (1.0 / steps);
  const SteppedFlight flight(ball, state.spin_rad_s, step_s);
  const Triple<Jet> start = per_axis([&](int i) { return state.velocity_m_s[i] * step_s; });
  Triple<double> v = per_axis([&](int i) { return start[i].value; });
  Triple<JetSlopes> dv = per_axis([&](int i) { return start[i].slopes; });
  Stage s1 = flight.stage(v);
  for (int step = 0; step < steps; ++step) {
    const Stage s2 = flight.stage(plus(v, s1.rate, 0.5));
    const Triple<JetSlopes> d1 = flight.slopes(s1, dv);
    const Stage s3 = flight.stage(plus(v, s2.rate, 0.5));
    const Triple<JetSlopes> d2 = flight.slopes(s2, plus(dv, d1, 0.5));
    const Stage s4 = flight.stage(plus(v, s3.rate));
    const Triple<JetSlopes> d3 = flight.slopes(s3, plus(dv, d2, 0.5));
    const Triple<double> middle = plus(s2.rate, s3.rate);
    const Triple<double> mean = plus(v, plus(s1.rate, middle), 1.0 / 6);
    v = plus(plus(mean, middle, 1.0 / 6), s4.rate, 1.0 / 6);
    s1 = flight.stage(v);
    const Triple<JetSlopes> d_middle = plus(d2, d3);
    const Triple<JetSlopes> d_mean = plus(dv, plus(d1, d_middle), 1.0 / 6);
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      state.position_m[i] += Jet(mean[i], d_mean[i]);
    }
    dv = plus(plus(d_mean, d_middle, 1.0 / 6), flight.slopes(s4, plus(dv, d3)), 1.0 / 6);
  }
  const Jet per_s = 1.0 / step_s;
#pragma GCC unroll 3
  for (int i = 0; i < 3; ++i) {
    state.velocity_m_s[i] = Jet(v[i], dv[i]) * per_s;
  }
}

BallState fly_rk4(const Ball& ball, const BallState& start, double duration_s, int steps) {
  JetState state{start.position_m.cast<Jet>(), start.velocity_m_s.cast<Jet>(),
                 start.spin_rad_s.cast<Jet>()};
  fly_rk4(ball, state, duration_s, steps);
  const auto value = [](const Jet& jet) { return jet.value; };
  return {state.position_m.unaryExpr(value), state.velocity_m_s.unaryExpr(value), start.spin_rad_s};
}

}  // namespace ttserve::serve
