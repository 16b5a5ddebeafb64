#include "solvers/stroke/rk4.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "sim/ball/flight.hpp"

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

JetSlopes dot(const Triple<JetSlopes>& a, const Triple<double>& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// A squared length that is never quite 0.
double squared(const Triple<double>& a) {
  return least_square + a[0] * a[0] + a[1] * a[1] + a[2] * a[2];
}

/// w × v, for a w that is the same at every stage.
class Turning {
 public:
  Turning(const Vector3<Jet>& spin_rad_s, const Jet& scale)
      : w_(per_axis([&](int i) { return spin_rad_s[i] * scale; })) {}

  [[nodiscard]] Triple<double> value(const Triple<double>& v) const {
    return per_axis([&](int i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      return w_[j].value * v[k] - w_[k].value * v[j];
    });
  }

  /// Of one entry, less those of `fall` if it is given.
  [[nodiscard]] JetSlopes slopes(int i, const Triple<double>& v, const Triple<JetSlopes>& dv,
                                 const Jet* fall = nullptr) const {
    const int j = (i + 1) % 3;
    const int k = (i + 2) % 3;
    const JetSlopes first =
        fall != nullptr ? w_[j].slopes * v[k] - fall->slopes : w_[j].slopes * v[k];
    return first - w_[k].slopes * v[j] + dv[k] * w_[j].value - dv[j] * w_[k].value;
  }

 private:
  Triple<Jet> w_;
};

// A solve spends most of its time here, so the two classes below apply the chain rule to the forces
// of sim/ball/flight.hpp by hand. Time is counted in steps, so that the step's own derivatives
// enter once, not at every stage.

/// Assumes constant coefficients.
class ConstantAir {
 public:
  struct Stage {
    Triple<double> velocity;
    Triple<double> rate;
    double drag;        ///< Per unit of velocity.
    double drag_slope;  ///< Its derivative by half the squared speed.
  };

  ConstantAir(const Ball& ball, const Vector3<Jet>& spin_rad_s, const Jet& step_s)
      : drag_per_m_(ball.drag_kg_m / ball.mass_kg),
        lift_(spin_rad_s, step_s * (ball.magnus_kg / ball.mass_kg)),
        fall_(step_s * step_s * ball.gravity_m_s2) {}

  [[nodiscard]] Stage stage(const Triple<double>& v) const {
    const double speed = std::sqrt(squared(v));
    const Triple<double> lift = lift_.value(v);
    const auto along = [&](int i) {
      return (i == 2 ? lift[i] - fall_.value : lift[i]) - (drag_per_m_ * v[i]) * speed;
    };
    return {v, per_axis(along), drag_per_m_ * speed, drag_per_m_ / speed};
  }

  [[nodiscard]] Triple<JetSlopes> slopes(const Stage& at, const Triple<JetSlopes>& dv) const {
    const Triple<double>& v = at.velocity;
    const JetSlopes drag = dot(dv, v) * at.drag_slope;
    return per_axis([&](int i) {
      return lift_.slopes(i, v, dv, i == 2 ? &fall_ : nullptr) - dv[i] * at.drag - drag * v[i];
    });
  }

 private:
  double drag_per_m_;
  Turning lift_;
  Jet fall_;
};

/// Takes the coefficients, and their derivatives by the airflow, from whatever effects are listed.
class VaryingAir {
 public:
  /// A coefficient, and its derivatives by half the squares of v and of w × v, and by the step.
  struct Coefficient {
    double value;
    double by_speed;
    double by_swirl = 0;
    double by_step = 0;
  };

  struct Stage {
    Triple<double> velocity;
    Triple<double> rate;
    Triple<double> swirl;  ///< w × v
    Coefficient drag;      ///< Per unit of velocity.
    Coefficient lift;      ///< Per unit of swirl.
  };

  VaryingAir(const Ball& ball, const Vector3<Jet>& spin_rad_s, const Jet& step_s)
      : ball_(ball),
        drag_per_m_(ball.drag_kg_m / ball.mass_kg),
        lift_per_m_(ball.magnus_kg / (ball.mass_kg * ball.radius_m)),
        steps_per_s_(1 / step_s.value),
        step_s_(step_s),
        swirl_(spin_rad_s, step_s * ball.radius_m),
        fall_(step_s * step_s * ball.gravity_m_s2) {}

  [[nodiscard]] Stage stage(const Triple<double>& v) const {
    const Triple<double> swirl = swirl_.value(v);
    const double speed_squared = squared(v);
    const double swirl_squared = squared(swirl);
    const double per_speed_squared = 1 / speed_squared;
    const double spin_ratio = std::sqrt(swirl_squared) * per_speed_squared;
    const double speed = std::sqrt(speed_squared);
    const double speed_m_s = speed * steps_per_s_;
    const AirFactors<Dual<2>> factors = air_factors<Dual<2>>(
        ball_, {Dual<2>::variable(speed_m_s, 0), Dual<2>::variable(spin_ratio, 1)});
    // The compiler drops the terms that no listed effect has.
    const auto coefficient = [&](const Dual<2>& factor, double scale, double scale_by_speed) {
      Coefficient result{scale * factor.value, scale_by_speed * factor.value};
      if (factor.slopes[1] != 0) {
        const double by_log_ratio = scale * spin_ratio * factor.slopes[1];
        result.by_speed -= by_log_ratio * (2 * per_speed_squared);
        result.by_swirl = by_log_ratio / swirl_squared;
      }
      if (factor.slopes[0] != 0) {
        const double by_log_speed = scale * speed_m_s * factor.slopes[0];
        result.by_speed += by_log_speed * per_speed_squared;
        result.by_step = -by_log_speed * steps_per_s_;
      }
      return result;
    };
    const double drag_scale = drag_per_m_ * speed;
    const Coefficient lift = coefficient(factors.lift, lift_per_m_, 0);
    const Coefficient drag = coefficient(factors.drag, drag_scale, drag_scale * per_speed_squared);
    const auto along = [&](int i) {
      return (i == 2 ? -fall_.value : 0) - drag.value * v[i] +
             (lift_per_m_ * swirl[i]) * factors.lift.value;
    };
    return {v, per_axis(along), swirl, drag, lift};
  }

  [[nodiscard]] Triple<JetSlopes> slopes(const Stage& at, const Triple<JetSlopes>& dv) const {
    const Triple<double>& v = at.velocity;
    const Triple<JetSlopes> d_swirl = per_axis([&](int i) { return swirl_.slopes(i, v, dv); });
    const JetSlopes speed = dot(dv, v);
    const JetSlopes swirl = dot(d_swirl, at.swirl);
    const auto slopes_of = [&](const Coefficient& of) {
      JetSlopes sum = speed * of.by_speed;
      if (of.by_swirl != 0) {
        sum = sum + swirl * of.by_swirl;
      }
      return of.by_step != 0 ? sum + step_s_.slopes * of.by_step : sum;
    };
    const JetSlopes drag = slopes_of(at.drag);
    const JetSlopes lift = slopes_of(at.lift);
    return per_axis([&](int i) {
      const JetSlopes air =
          d_swirl[i] * at.lift.value - dv[i] * at.drag.value - drag * v[i] + lift * at.swirl[i];
      return i == 2 ? air - fall_.slopes : air;
    });
  }

 private:
  const Ball& ball_;
  double drag_per_m_;
  double lift_per_m_;
  double steps_per_s_;
  Jet step_s_;
  Turning swirl_;
  Jet fall_;
};

// The values run one stage ahead of their slopes, whose arithmetic then fills the wait for each
// square root.
template <class Air>
[[gnu::flatten, gnu::noinline]] void fly_through(const Ball& ball, JetState& state,
                                                 const Jet& duration_s, int steps) {
  using Stage = typename Air::Stage;
  const Jet step_s = duration_s * (1.0 / steps);
  const Air flight(ball, state.spin_rad_s, step_s);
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
    if (step + 1 < steps) {
      s1 = flight.stage(v);
    }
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

}  // namespace

void fly_rk4(const Ball& ball, JetState& state, const Jet& duration_s, int steps) {
  if (has_constant_coefficients(ball)) {
    fly_through<ConstantAir>(ball, state, duration_s, steps);
  } else {
    fly_through<VaryingAir>(ball, state, duration_s, steps);
  }
}

BallState fly_rk4(const Ball& ball, const BallState& start, double duration_s, int steps) {
  JetState state = as_constant(start);
  fly_rk4(ball, state, duration_s, steps);
  const auto value = [](const Jet& jet) { return jet.value; };
  return {state.position_m.unaryExpr(value), state.velocity_m_s.unaryExpr(value), start.spin_rad_s};
}

// Each round flies most of the way that the present pull would take to stop the climb, and a
// parabola covers the rest.
JetState fly_to_peak(const Ball& ball, const JetState& start) {
  constexpr int rounds = 3;
  constexpr int steps_per_round = 2;
  constexpr double share_per_round = 0.75;
  constexpr double least_climb_m_s = 1e-6;
  const Jet least_pull_m_s2 = ball.gravity_m_s2 / 4;  // Backspin can cancel gravity for a while.
  if (start.velocity_m_s.z().value < least_climb_m_s) {
    return start;
  }
  JetState state = start;
  for (int round = 0;; ++round) {
    const Vector3<Jet> acceleration =
        flight_acceleration(ball, state.velocity_m_s, state.spin_rad_s);
    const Jet rest_s = state.velocity_m_s.z() / std::max(-acceleration.z(), least_pull_m_s2);
    if (round == rounds || state.velocity_m_s.z().value < least_climb_m_s) {
      state.position_m += (state.velocity_m_s + acceleration * (rest_s * 0.5)) * rest_s;
      state.velocity_m_s += acceleration * rest_s;
      return state;
    }
    fly_rk4(ball, state, rest_s * share_per_round, steps_per_round);
  }
}

}  // namespace ttserve::serve
