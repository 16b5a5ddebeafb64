#include "judge/disturbance.hpp"

#include <algorithm>
#include <cmath>

#include "judge/obstacles.hpp"
#include "sim/ball/rules.hpp"
#include "sim/ball/sliding.hpp"
#include "sim/contact.hpp"

namespace ttserve {
namespace {

enum Source { toss_position, timing, racket_position, racket_tilt, racket_velocity, constants };

template <Source source>
auto part(const Disturbance& disturbance) {
  return disturbance.segment<source_starts[source + 1] - source_starts[source]>(
      source_starts[source]);
}

World disturbed_world(World world, const Scatter& scatter, const Disturbance& disturbance) {
  const Eigen::Array<double, 6, 1> factor =
      (1 + scatter.constants_fraction * part<constants>(disturbance).array()).max(0);
  world.ball.drag_kg_m *= factor[0];
  world.ball.magnus_kg *= factor[1];
  world.table.friction *= factor[2];
  world.table.restitution = std::min(world.table.restitution * factor[3], 1.0);
  world.racket.tangential_kg *= factor[4];
  world.racket.restitution = std::min(world.racket.restitution * factor[5], 1.0);
  return world;
}

Stroke disturbed_stroke(const Stroke& stroke, const Scatter& scatter,
                        const Disturbance& disturbance) {
  const Vec3 across = stroke.normal.unitOrthogonal();
  const Vec2 tilt_rad = scatter.racket_tilt_rad * part<racket_tilt>(disturbance);
  const Vec3 normal =
      stroke.normal + tilt_rad.x() * across + tilt_rad.y() * stroke.normal.cross(across);
  return {normal.normalized(),
          stroke.velocity_m_s + scatter.racket_velocity_m_s * part<racket_velocity>(disturbance)};
}

/// When a gap that closes with a constant acceleration reaches zero; NaN if it never does.
double closing_time_s(double gap_m, double rate_m_s, double acceleration_m_s2) {
  const double speed_then_m_s = std::sqrt(rate_m_s * rate_m_s - 2 * acceleration_m_s2 * gap_m);
  return rate_m_s < 0 ? 2 * gap_m / (speed_then_m_s - rate_m_s) : absent;
}

Touch touch_of_stroke(const NominalServe& serve, const Ball& of_world, const Stroke& stroke,
                      const Scatter& scatter, const Disturbance& disturbance) {
  const Stroke real = disturbed_stroke(stroke, scatter, disturbance);
  const double late_s = scatter.timing_s * part<timing>(disturbance)[0];

  // Ball and racket at the planned time of the hit.
  BallState ball = serve.request.ball;
  const Vec3 racket_m = ball.position_m - real.velocity_m_s * late_s +
                        scatter.racket_position_m * part<racket_position>(disturbance);
  ball.position_m += scatter.toss_position_m * part<toss_position>(disturbance);

  // Over the milliseconds until they meet, the ball's acceleration is as good as constant.
  const Vec3 acceleration = flight_acceleration(of_world, ball.velocity_m_s, ball.spin_rad_s);
  const double delay_s = closing_time_s(real.normal.dot(ball.position_m - racket_m),
                                        real.normal.dot(ball.velocity_m_s - real.velocity_m_s),
                                        real.normal.dot(acceleration));
  if (!std::isfinite(delay_s)) {
    return {};
  }
  ball.position_m += (ball.velocity_m_s + acceleration * delay_s / 2) * delay_s;
  ball.velocity_m_s += acceleration * delay_s;
  const Vec3 off_centre_m = ball.position_m - racket_m - real.velocity_m_s * delay_s;
  return {off_centre_m.norm() <= serve.blade_radius_m ? TouchFault::none : TouchFault::missed,
          delay_s, ball, real, off_centre_m};
}

/// An arm that is out of place meets the ball as the planned one meets a ball that is out of place.
Touch touch_of_arm(const NominalServe& serve, const Scatter& scatter,
                   const Disturbance& disturbance) {
  const Vec3 arm_shift_m = scatter.racket_position_m * part<racket_position>(disturbance);
  PathPoint ball{serve.motion->hit_time_s() - scatter.timing_s * part<timing>(disturbance)[0],
                 serve.request.ball};
  ball.state.position_m += scatter.toss_position_m * part<toss_position>(disturbance) - arm_shift_m;
  Touch touch = serve.striker->play(*serve.motion, ball);
  touch.ball.position_m += arm_shift_m;
  touch.stroke = disturbed_stroke(touch.stroke, scatter, disturbance);
  return touch;
}

}  // namespace

Disturbance draw_disturbance(Random& random) {
  Disturbance disturbance;
  for (double& error : disturbance) {
    error = random.normal();
  }
  return disturbance;
}

DisturbedServe disturb(const NominalServe& serve, const Stroke& stroke, const Scatter& scatter,
                       const Disturbance& disturbance) {
  const World world = disturbed_world(serve.world, scatter, disturbance);
  const Touch touch = serve.striker != nullptr
                          ? touch_of_arm(serve, scatter, disturbance)
                          : touch_of_stroke(serve, world.ball, stroke, scatter, disturbance);
  DisturbedServe result;
  if (std::isnan(touch.time_s)) {
    return result;
  }
  result.off_centre_m = touch.off_centre_m;
  result.on_blade = touch.fault != TouchFault::missed && touch.fault != TouchFault::rim;

  const BallState struck = strike_or_slide(world, touch.ball, touch.stroke);
  if (serve.options.return_stroke) {
    result.rollout = roll_return(world, struck);
    result.valid = touch.fault == TouchFault::none && result.rollout.valid();
  } else {
    result.rollout = roll_serve(world, struck);
    const Game game = serve.options.rules.value_or(Game::singles);
    result.valid =
        touch.fault == TouchFault::none && broken_bounce_rule(result.rollout, game).empty();
  }
  result.valid =
      result.valid && !flight_touches(world.ball, serve.obstacles, struck, result.rollout);
  return result;
}

}  // namespace ttserve
