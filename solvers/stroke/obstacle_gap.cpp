#include "solvers/stroke/obstacle_gap.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/flight.hpp"
#include "solvers/stroke/rk4.hpp"

namespace ttserve::serve {
namespace {

constexpr double obstacle_margin_m = 0.01;
/// A box whose underside is lower than this leaves no room for a serve below it.
constexpr double lowest_hanging_m = 0.1;

/// Across the table and upwards, from the ball's centre. Negative inside.
template <class Scalar>
Scalar gap_across_m(const Vector3<Scalar>& at_m, const Box& box) {
  const Scalar beside_m = std::max<Scalar>(box.min_m.x() - at_m.x(), at_m.x() - box.max_m.x());
  return std::max<Scalar>(beside_m, box.min_m.z() > lowest_hanging_m ? box.min_m.z() - at_m.z()
                                                                     : at_m.z() - box.max_m.z());
}

/// Where an arc comes nearest to a box.
struct Approach {
  double gap_m = unbounded;
  double time_s = 0;
  const Box* box = nullptr;
  double face_y_m = absent;  ///< If that is where it comes level with the box, or leaves it behind.
};

// The gap is least at an end of the box, at the arc's peak, or near one of the samples.
Approach nearest_approach(const Ball& ball, BallState state, std::span<const Box> obstacles) {
  constexpr double step_s = 0.02;
  constexpr int most_steps = 200;
  const double reach_m = ball.radius_m + obstacle_margin_m;
  Approach nearest;
  for (int step = 0; step < most_steps && (step == 0 || state.position_m.z() > ball.radius_m);
       ++step) {
    const Vec3& velocity_m_s = state.velocity_m_s;
    const auto rate = [&](const Vec3& at_m_s) {
      return flight_acceleration(ball, at_m_s, state.spin_rad_s);
    };
    const Vec3 mean_m_s2 = rate(velocity_m_s + step_s / 2 * rate(velocity_m_s));
    const auto place_m = [&](double after_s) -> Vec3 {
      return state.position_m + after_s * (velocity_m_s + after_s / 2 * mean_m_s2);
    };
    const Vec3 end_m = place_m(step_s);
    for (const Box& box : obstacles) {
      const Bounds along_m{box.min_m.y() - reach_m, box.max_m.y() + reach_m};
      const auto consider = [&](double after_s, double face_y_m) {
        const Vec3 at_m = place_m(after_s);
        if (after_s >= 0 && after_s < step_s &&
            (!std::isnan(face_y_m) || along_m.contains(at_m.y())) &&
            gap_across_m(at_m, box) < nearest.gap_m) {
          nearest = {gap_across_m(at_m, box), step * step_s + after_s, &box, face_y_m};
        }
      };
      consider(0, absent);
      consider(-velocity_m_s.z() / mean_m_s2.z(), absent);
      for (const double face_y_m : {along_m.lowest, along_m.highest}) {
        consider(step_s * (face_y_m - state.position_m.y()) / (end_m.y() - state.position_m.y()),
                 face_y_m);
      }
    }
    state.position_m = end_m;
    state.velocity_m_s += step_s * mean_m_s2;
  }
  return nearest;
}

}  // namespace

Jet obstacle_gap_m(const Ball& ball, const JetState& start, std::span<const Box> obstacles) {
  constexpr int steps = 3;
  constexpr double far_m = 0.5;
  constexpr double least_time_s = 1e-6;
  const auto value = [](const Jet& jet) { return jet.value; };
  const Approach nearest =
      nearest_approach(ball,
                       {start.position_m.unaryExpr(value), start.velocity_m_s.unaryExpr(value),
                        start.spin_rad_s.unaryExpr(value)},
                       obstacles);
  if (!(nearest.gap_m < far_m)) {
    return far_m;
  }
  JetState state = start;
  fly_rk4(ball, state, std::max(nearest.time_s, least_time_s), steps);
  if (!std::isnan(nearest.face_y_m)) {
    const Jet rest_s = (nearest.face_y_m - state.position_m.y()) / state.velocity_m_s.y();
    state.position_m += state.velocity_m_s * rest_s;
  }
  return gap_across_m(state.position_m, *nearest.box) - (ball.radius_m + obstacle_margin_m);
}

}  // namespace ttserve::serve
