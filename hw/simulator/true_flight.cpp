#include "hw/simulator/true_flight.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "sim/ball/sliding.hpp"

// The laws that the model lacks are its own, with constants that depend on the ball's state.

namespace ttserve {
namespace {

constexpr double true_step_s = 0.002;
constexpr double longest_true_flight_s = 3;
constexpr double seen_after_landing_s = 0.1;

double slip_m_s(const Ball& ball, const BallState& state, const Stroke& surface) {
  const Vec3 relative_m_s = state.velocity_m_s - surface.velocity_m_s;
  return (relative_m_s - relative_m_s.dot(surface.normal) * surface.normal -
          ball.radius_m * state.spin_rad_s.cross(surface.normal))
      .norm();
}

Ball air_around(Ball ball, const UnmodelledLaws& laws, const BallState& state) {
  constexpr double usual_speed_m_s = 4;
  const double speed_m_s = length(state.velocity_m_s);
  const double spin_ratio =
      ball.radius_m * state.spin_rad_s.cross(state.velocity_m_s).norm() / (speed_m_s * speed_m_s);
  ball.drag_kg_m *= 1 + laws.drag_per_spin_ratio * std::tanh(spin_ratio) +
                    laws.drag_per_speed_s_m * (speed_m_s - usual_speed_m_s);
  return ball;
}

bool is_on_half(const Table& table, const Vec2& spot_m, double side) {
  return std::abs(spot_m.x()) <= table.width_m / 2 &&
         Bounds{0, table.length_m / 2}.contains(side * spot_m.y());
}

bool touches_net(const World& world, const Vec3& place_m) {
  const Table& table = world.table;
  const double half_m = table.width_m / 2 + table.net_overhang_m;
  const Vec3 nearest_m(std::clamp(place_m.x(), -half_m, half_m), 0,
                       std::min(place_m.z(), table.net_height_m));
  return (place_m - nearest_m).norm() < world.ball.radius_m;
}

}  // namespace

TrueServe true_flight(const World& world, const UnmodelledLaws& laws, const Touch& touch,
                      std::vector<PathPoint>& path) {
  World struck_by = world;
  struck_by.racket.restitution -=
      laws.rubber_loss_per_slip_s_m * slip_m_s(world.ball, touch.ball, touch.stroke);
  path = {{touch.time_s, strike_or_slide(struck_by, touch.ball, touch.stroke)}};
  TrueServe serve;
  double until_s = touch.time_s + longest_true_flight_s;
  for (int bounces = 0; path.back().time_s < until_s;) {
    const PathPoint from = path.back();
    const Ball air = air_around(world.ball, laws, from.state);
    // The net is thin, so the steps are short beside it.
    const bool near_net = std::abs(from.state.position_m.y()) < 3 * world.ball.radius_m;
    const double step_s = near_net ? true_step_s / 10 : true_step_s;
    PathPoint to{from.time_s + step_s, flown(air, from.state, step_s)};
    if (to.state.position_m.z() < air.radius_m && to.state.velocity_m_s.z() < 0) {
      to = passing_height(air, to, air.radius_m);
      Table table = world.table;
      table.restitution -=
          laws.table_loss_per_slip_s_m * slip_m_s(air, to.state, {Vec3::UnitZ(), Vec3::Zero()});
      to.state = table_bounce(air, table, to.state);
      if (++bounces == 1) {
        serve.first_bounce_m = to.state.position_m.head<2>();
      } else if (bounces == 2) {
        serve.landing_m = to.state.position_m.head<2>();
        until_s = to.time_s + seen_after_landing_s;
      }
    }
    to.state.spin_rad_s *= std::exp(-laws.spin_decay_per_s * (to.time_s - from.time_s));
    if (!(to.time_s > from.time_s)) {
      break;
    }
    if (bounces < 2 && touches_net(world, to.state.position_m)) {
      serve.reason = describe(Fault::touches_net);
      return serve;
    }
    path.push_back(to);
  }
  Fault fault = Fault::none;
  if (!is_on_half(world.table, serve.first_bounce_m, -1)) {
    fault = is_on_half(world.table, serve.first_bounce_m, 1) ? Fault::first_bounce_past_net
                                                             : Fault::first_bounce_off_table;
  } else if (!is_on_half(world.table, serve.landing_m, 1)) {
    fault = serve.landing_m.y() < 0 ? Fault::lands_short : Fault::lands_off_table;
  }
  serve.valid = fault == Fault::none;
  serve.reason = describe(fault);
  return serve;
}

}  // namespace ttserve
