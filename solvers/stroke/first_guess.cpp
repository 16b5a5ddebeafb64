#include "solvers/stroke/first_guess.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"

namespace ttserve::serve {
namespace {

/// Flies a ball down to the table at the acceleration that it has half way, and returns the time.
double hop(const Ball& ball, BallState& state) {
  const double height_m = std::max(state.position_m.z() - ball.radius_m, 0.0);
  const double rise_m_s = state.velocity_m_s.z();
  const auto time_to_fall = [&](double pull_m_s2) {
    return (rise_m_s + std::sqrt(rise_m_s * rise_m_s + 2 * pull_m_s2 * height_m)) / pull_m_s2;
  };
  double time_s = time_to_fall(ball.gravity_m_s2);
  Vec3 acceleration = flight_acceleration(ball, state.velocity_m_s, state.spin_rad_s);
  const auto after = [&](double share) {
    const Vec3 velocity_m_s = state.velocity_m_s + acceleration * (share * time_s);
    return flight_acceleration(ball, velocity_m_s, state.spin_rad_s);
  };
  // The position feels the early part of the flight more than the velocity does.
  const Vec3 early = after(1.0 / 3);
  acceleration = after(0.5);
  time_s = time_to_fall(std::max(-early.z(), 0.2 * ball.gravity_m_s2));
  state.position_m += (state.velocity_m_s + early * (time_s / 2)) * time_s;
  state.velocity_m_s += acceleration * time_s;
  return time_s;
}

/// A flight by hops.
struct Sketch {
  Vec2 landing_m;
  Vec3 durations_s;
};

Sketch sketch(const ServeProblem& problem, BallState state) {
  const World& world = problem.world();
  double first_s = 0;
  if (!problem.is_return()) {
    first_s = hop(world.ball, state);
    state = table_bounce(world.ball, world.table, state);
  }
  const double from_m = state.position_m.y();
  const double second_s = hop(world.ball, state);
  const double across_m = std::max(state.position_m.y() - from_m, 0.1);
  const double before_net = std::clamp(-from_m / across_m, 0.05, 0.98);
  return {state.position_m.head<2>(),
          {first_s, second_s * before_net, second_s * (1 - before_net)}};
}

/// The spin nearest to a wish that a racket can add along with a change of velocity: it is square
/// to that change, and the rubber's grip bounds it.
Vec3 spin_to_add(const World& world, const Vec3& kick_m_s, const Vec3& wish_rad_s) {
  const double grip = std::min(world.racket.grip.value_or(unbounded), 3.0);
  const double kick_squared = kick_m_s.squaredNorm() + 1e-12;
  const Vec3 spin_rad_s = wish_rad_s - kick_m_s * (wish_rad_s.dot(kick_m_s) / kick_squared);
  const double gain = 1.5 / world.ball.radius_m;
  const double most_squared = gain * gain * kick_squared * grip * grip / (1 + grip * grip);
  const double squared = spin_rad_s.squaredNorm();
  return squared > most_squared ? spin_rad_s * std::sqrt(most_squared / squared) : spin_rad_s;
}

/// The x at which (at_rest - drop · x) · x reaches `product`, or comes nearest to it.
double speed_for(double product, double at_rest, double drop) {
  const double root = std::sqrt(std::max(at_rest * at_rest - 4 * drop * product, 0.0));
  return 2 * product / std::max(at_rest + root, 1e-3);
}

/// Inverts the racket's impact.
Stroke stroke_between(const World& world, const BallState& before, const BallState& after) {
  const Vec3 kick_m_s = after.velocity_m_s - before.velocity_m_s;
  const Vec3 lean = (after.spin_rad_s - before.spin_rad_s).cross(kick_m_s) *
                    (world.ball.radius_m / 1.5 / (kick_m_s.squaredNorm() + 1e-12));
  const Vec3 normal = kick_m_s.normalized() * std::sqrt(1 - lean.squaredNorm()) + lean;
  const double pressed_m_s = kick_m_s.dot(normal);
  const Vec3 brushed_m_s = kick_m_s - normal * pressed_m_s;
  const Racket& racket = world.racket;
  const double closing_m_s =
      speed_for(pressed_m_s, 1 + racket.restitution, racket.restitution_drop_s_m);
  const double slip_m_s = speed_for(brushed_m_s.norm(), racket.tangential_kg / world.ball.mass_kg,
                                    racket.tangential_drop_kg_s_m / world.ball.mass_kg);
  return {normal, before.velocity_m_s + normal * closing_m_s + brushed_m_s.normalized() * slip_m_s -
                      before.spin_rad_s.cross(normal) * world.ball.radius_m};
}

double launch_rise_m_s(const ServeProblem& problem, const Family& family, double height_m) {
  const double gravity = problem.world().ball.gravity_m_s2;
  if (const auto& incoming = problem.options().return_stroke) {
    return gravity * incoming->flight_time_s / 2 - height_m / incoming->flight_time_s;
  }
  // A ball that is struck low gets the speed that it would have gained in falling from higher up.
  const double usual_m = 1.5 * (problem.world().table.net_height_m + problem.net_distance_m());
  const double lacking_m = std::max(usual_m - height_m, 0.0);
  return std::copysign(std::sqrt(family.rise_m_s * family.rise_m_s + 2 * gravity * lacking_m),
                       family.rise_m_s);
}

Vec2 aim_point_m(const ServeProblem& problem, const Family& family) {
  const Zone& zone = problem.landing_zone();
  if (family.side == 0) {
    const Vec2& asked_m = problem.request().target.landing_m;
    const Vec2 middle_m = (zone.from_m + zone.to_m) / 2;
    return asked_m.array()
        .isNaN()
        .select(middle_m, asked_m)
        .matrix()
        .cwiseMax(zone.from_m)
        .cwiseMin(zone.to_m);
  }
  return {family.side < 0 ? zone.from_m.x() : zone.to_m.x(),
          0.8 * zone.from_m.y() + 0.2 * zone.to_m.y()};
}

Guess aim_with(const ServeProblem& problem, const Family& family, double spin_share) {
  const World& world = problem.world();
  const BallState& before = problem.request().ball;
  const Vec2 landing_m = aim_point_m(problem, family);
  const Vec2 way_m = landing_m - before.position_m.head<2>();
  const Vec3 topspin_axis = Vec3(-way_m.y(), way_m.x(), 0).normalized();
  // About what the table's friction adds.
  const double from_table_rps = problem.spin_off_racket() ? 0 : 12;
  Vec3 asked_rps = problem.request().target.spin_rps;
  if (problem.options().spin_frame == SpinFrame::flight) {
    asked_rps.head<2>() =
        (way_m.normalized() * asked_rps.y() - topspin_axis.head<2>() * asked_rps.x()).eval();
  }
  const Vec3 spin_rps =
      (asked_rps - topspin_axis * from_table_rps) * spin_share + topspin_axis * family.topspin_rps;

  const double gravity = world.ball.gravity_m_s2;
  const double height_m = std::max(before.position_m.z() - world.ball.radius_m, 0.0);
  const double rise_m_s = launch_rise_m_s(problem, family, height_m);
  const double impact_m_s = std::sqrt(rise_m_s * rise_m_s + 2 * gravity * height_m);
  const double second_hop_m_s = problem.is_return() ? 0 : 1.1 * impact_m_s;
  // How far the landing moves per unit of horizontal speed, after the losses to air and table.
  const double carry_s = 0.85 * std::max(rise_m_s + impact_m_s + second_hop_m_s, 1.0) / gravity;

  BallState launch = before;
  launch.velocity_m_s << way_m / carry_s, rise_m_s;
  const auto add_spin = [&] {
    launch.spin_rad_s =
        before.spin_rad_s + spin_to_add(world, launch.velocity_m_s - before.velocity_m_s,
                                        spin_rps * rad_per_turn - before.spin_rad_s);
  };
  add_spin();
  Sketch flight;
  for (int round = 0; round < 2; ++round) {
    flight = sketch(problem, launch);
    launch.velocity_m_s.head<2>() += (landing_m - flight.landing_m) / carry_s;
    add_spin();
  }
  return {stroke_between(world, before, launch), flight.durations_s};
}

}  // namespace

Guess paper_guess(const ServeProblem& problem) {
  const Stroke stroke{Vec3::UnitY(), 2 * Vec3::UnitY()};
  const BallState launch = strike(problem.world(), problem.request().ball, stroke);
  return {stroke, sketch(problem, launch).durations_s};
}

Guess aim(const ServeProblem& problem, const Family& family) {
  // Spin costs racket speed, so a stroke over the limit gives up most of it.
  const Guess guess = aim_with(problem, family, 0.9);
  const bool too_fast =
      guess.stroke.velocity_m_s.cwiseAbs().maxCoeff() > problem.max_racket_speed_m_s();
  return too_fast ? aim_with(problem, family, 0.2) : guess;
}

}  // namespace ttserve::serve
