#include "solvers/trajectory/struck_ball.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"

namespace ttserve::trajectory {

// The midpoint rule, in steps that do not depend on the time asked for.
std::optional<Vec3> struck_ball_m(const World& world, BallState ball, double after_s) {
  constexpr double longest_s = 2;
  constexpr double longest_step_s = 0.04;
  const auto rate = [&](const Vec3& velocity_m_s) {
    return flight_acceleration(world.ball, velocity_m_s, ball.spin_rad_s);
  };
  bool bounced = false;
  for (double left_s = after_s; left_s > 0;) {
    double step_s = std::min(left_s, longest_step_s);
    const Vec3 mean_m_s2 = rate(ball.velocity_m_s + step_s / 2 * rate(ball.velocity_m_s));
    const double height_m = std::max(ball.position_m.z() - world.ball.radius_m, 0.0);
    const double rise_m_s = ball.velocity_m_s.z();
    const bool lands = height_m + step_s * (rise_m_s + step_s / 2 * mean_m_s2.z()) < 0;
    if (lands) {
      step_s =
          2 * height_m / (std::sqrt(rise_m_s * rise_m_s - 2 * mean_m_s2.z() * height_m) - rise_m_s);
    }
    ball.position_m += step_s * (ball.velocity_m_s + step_s / 2 * mean_m_s2);
    ball.velocity_m_s += step_s * mean_m_s2;
    left_s -= step_s;
    if ((lands && bounced) || !(ball.position_m.y() <= 0) || after_s > longest_s) {
      return std::nullopt;
    }
    if (lands) {
      bounced = true;
      ball = table_bounce(world.ball, world.table, ball);
    }
  }
  return ball.position_m;
}

// The energy of a hollow ball, all as that of its motion.
double top_speed_m_s(const Ball& ball, const BallState& state) {
  return std::sqrt(state.velocity_m_s.squaredNorm() +
                   2.0 / 3 * (ball.radius_m * state.spin_rad_s).squaredNorm() +
                   2 * ball.gravity_m_s2 * std::max(state.position_m.z(), 0.0));
}

}  // namespace ttserve::trajectory
