#include "solvers/stroke/retrace.hpp"

#include <cmath>

#include "sim/ball/impact.hpp"

namespace ttserve::serve {

Guess guess_of(const ServePlan& plan) {
  const Vec3& times_s = plan.event_times_s;
  const double bounce_s = std::isnan(times_s[0]) ? 0 : times_s[0];
  return {plan.stroke, {bounce_s, times_s[1] - bounce_s, times_s[2] - times_s[1]}};
}

Retraced retrace(const ServeProblem& problem, const Guess& guess) {
  const World& world = problem.world();
  const auto fly = [&](const BallState& from, int phase) {
    return fly_rk4(world.ball, from, guess.durations_s[phase], problem.options().nodes[phase]);
  };
  const BallState launch = strike(world, problem.request().ball, guess.stroke);
  const BallState bounced =
      problem.is_return() ? launch : table_bounce(world.ball, world.table, fly(launch, 0));
  return {launch, bounced, fly(bounced, 1)};
}

double gap_to_cord_m(const World& world, const BallState& at_net) {
  const Vec2 start_m = at_net.position_m.tail<2>() - Vec2(0, world.table.net_height_m);
  const Vec2 velocity = at_net.velocity_m_s.tail<2>();
  const Vec2 acceleration =
      flight_acceleration(world.ball, at_net.velocity_m_s, at_net.spin_rad_s).tail<2>();
  double time_s = 0;
  Vec2 offset_m = start_m;
  // Each round moves to the foot of the perpendicular on the tangent.
  for (int round = 0; round < 4; ++round) {
    const Vec2 tangent = velocity + acceleration * time_s;
    time_s -= offset_m.dot(tangent) / tangent.squaredNorm();
    offset_m = start_m + (velocity + acceleration * (time_s / 2)) * time_s;
  }
  return offset_m.norm() - world.ball.radius_m;
}

}  // namespace ttserve::serve
