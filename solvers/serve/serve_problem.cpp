#include "solvers/serve/serve_problem.hpp"

#include <algorithm>
#include <cmath>

#include "sim/impact.hpp"

namespace ttserve::serve {
namespace {

/// Keeps a ball that rises through the table, or a racket that backs away, from being an answer.
constexpr double min_closing_speed_m_s = 0.05;
/// A ball that bounces nearer to the net can rise through its face and still cross it high enough.
constexpr double min_bounce_to_net_m = 0.15;

template <class Scalar>
Vector3<Scalar> normal_from_tilt(const Scalar& tilt_x, const Scalar& tilt_z) {
  const Scalar scale = 4.0 / (4.0 + tilt_x * tilt_x + tilt_z * tilt_z);
  return {tilt_x * scale, 2.0 * scale - 1.0, tilt_z * scale};
}

/// The rows from `first` on: descending, then the left, right, near and far side of the zone.
void write_contact(int first, const JetState& state, const Zone& zone, const RowWriter& write) {
  write(first, -min_closing_speed_m_s - state.velocity_m_s.z());
  for (int axis = 0; axis < 2; ++axis) {
    write(first + 1 + 2 * axis, state.position_m[axis] - zone.from_m[axis]);
    write(first + 2 + 2 * axis, zone.to_m[axis] - state.position_m[axis]);
  }
}

}  // namespace

ServeProblem::ServeProblem(const World& world, const ServeOptions& options, int variables,
                           int equalities)
    : Problem({.variables = variables,
               .residuals = row::approach - row::racket_speed,
               .inequalities = row::equalities - row::approach,
               .equalities = equalities}),
      world_(world),
      options_(options) {
  const ServeWeights& weights = options.weights;
  root_weights_ = {.racket_speed = std::sqrt(weights.racket_speed),
                   .spin = std::sqrt(weights.spin),
                   .landing = std::sqrt(weights.landing)};
  const double heaviest =
      std::max({weights.racket_speed, weights.spin, weights.landing, weights.time});
  cost_scale = heaviest > 0 ? 10 / heaviest : 1;
  // A normal that faces the table has tilts within ±2.
  lower.head<2>().setConstant(-2.5);
  upper.head<2>().setConstant(2.5);
  reach.head<2>().setConstant(0.5);
  reach.segment<3>(variable::velocity).setConstant(1.5);
}

void ServeProblem::pose(const ServeRequest& request) {
  request_ = request;
  net_widening_m_ = 0;
  branch_ = Branch::either;
  const double max_speed_m_s =
      std::min(options_.max_racket_speed_m_s, request.max_racket_speed_m_s);
  lower.segment<3>(variable::velocity).setConstant(-max_speed_m_s);
  upper.segment<3>(variable::velocity).setConstant(max_speed_m_s);

  const ServeMargins& margins = request.margins;
  net_distance_m_ = world_.ball.radius_m + std::max(options_.net_margin_m, margins.net_m);
  const Vec2 corner_m(world_.table.width_m / 2, world_.table.length_m / 2);
  const Vec2 first_m = margins.first_bounce_m.cwiseMax(options_.edge_margin_m);
  const Vec2 second_m = margins.landing_m.cwiseMax(options_.edge_margin_m);
  bounce_zone_ = {first_m - corner_m,
                  {corner_m.x() - first_m.x(), -std::max(first_m.y(), min_bounce_to_net_m)}};
  landing_zone_ = {{second_m.x() - corner_m.x(), second_m.y()}, corner_m - second_m};
  if (options_.rules == Game::doubles && !is_return()) {
    bounce_zone_.from_m.x() = first_m.x();
    landing_zone_.to_m.x() = -second_m.x();
  }
}

Guess ServeProblem::guess_at(const nlp::Point& point) const {
  return {{normal_from_tilt(point.x[variable::tilt_x], point.x[variable::tilt_z]),
           point.x.segment<3>(variable::velocity)},
          durations_at(point)};
}

Vec2 ServeProblem::landing_at(const nlp::Point& point) const {
  return landing_zone_.from_m +
         Vec2(point.values[row::landing_left], point.values[row::landing_near]);
}

void ServeProblem::set_stroke(const Stroke& stroke, nlp::Point& point) {
  const double scale = 2 / std::max(1 + stroke.normal.y(), 0.5);
  point.x[variable::tilt_x] = stroke.normal.x() * scale;
  point.x[variable::tilt_z] = stroke.normal.z() * scale;
  point.x.segment<3>(variable::velocity) = stroke.velocity_m_s;
}

[[gnu::flatten]] JetState ServeProblem::hit(const RowWriter& write) const {
  const auto unknown = [&](int index) { return Jet::variable(write.point.x[index], index); };
  const Vector3<Jet> normal =
      normal_from_tilt(unknown(variable::tilt_x), unknown(variable::tilt_z));
  const Vector3<Jet> velocity_m_s(unknown(variable::velocity), unknown(variable::velocity + 1),
                                  unknown(variable::velocity + 2));
  const BallState& ball = request_.ball;
  const JetState before{ball.position_m.cast<Jet>(), ball.velocity_m_s.cast<Jet>(),
                        ball.spin_rad_s.cast<Jet>()};
  JetState after = racket_bounce(world_.ball, world_.racket, before, normal, velocity_m_s);

  for (int axis = 0; axis < 3; ++axis) {
    write(row::racket_speed + axis, velocity_m_s[axis] * root_weights_.racket_speed);
  }
  const Jet swing_m_s = normal.dot(velocity_m_s);
  write(row::approach, swing_m_s - normal.dot(ball.velocity_m_s) - min_closing_speed_m_s);
  write(row::forward_swing, ball.velocity_m_s.isZero(0) ? Jet(nlp::switched_off) : swing_m_s);
  write(row::faces_table, normal.y());
  if (world_.racket.grip) {
    const Vector3<Jet> kick_m_s = after.velocity_m_s - ball.velocity_m_s;
    const Jet pressed_m_s = kick_m_s.dot(normal);
    write(row::grip,
          *world_.racket.grip * pressed_m_s - length<Jet>(kick_m_s - normal * pressed_m_s));
  } else {
    write(row::grip, nlp::switched_off);
  }
  if (spin_off_racket()) {
    write_spin(after, write);
  }
  if (is_return()) {
    write.point.values.segment(row::bounce_descends, row::net_clearance - row::bounce_descends)
        .setConstant(nlp::switched_off);
  }
  return after;
}

void ServeProblem::touch_own_half(const JetState& state, const RowWriter& write) const {
  write_contact(row::bounce_descends, state, bounce_zone_, write);
}

[[gnu::flatten]] void ServeProblem::rebound(JetState& state, const RowWriter& write) const {
  const auto law = [&](const Jet& normal_m_s, const Jet& slip_m_s) {
    ImpactResponse<Jet> response = sliding_response(world_.table, normal_m_s, slip_m_s);
    const Jet spare_friction_m_s = (response.slip_loss - rolling_slip_loss) * slip_m_s;
    write(row::contact_branch,
          branch_ == Branch::either
              ? Jet(nlp::switched_off)
              : spare_friction_m_s * (branch_ == Branch::rolling ? 1.0 : -1.0));
    if (branch_ == Branch::rolling || (branch_ == Branch::either && spare_friction_m_s.value > 0)) {
      response.slip_loss = rolling_slip_loss;
    }
    return response;
  };
  state = impact(state, Vec3(Vec3::UnitZ()), world_.ball.radius_m, law);
  if (!spin_off_racket()) {
    write_spin(state, write);
  }
}

/// The distance from the cord to the path's tangent, since a steep ball passes nearer than it is
/// high.
[[gnu::flatten]] void ServeProblem::cross_net(const JetState& state, const RowWriter& write) const {
  const Vector3<Jet>& velocity = state.velocity_m_s;
  const Jet speed = length(Vector3<Jet>(0, velocity.y(), velocity.z()));
  const Jet height_m = state.position_m.z() - world_.table.net_height_m;
  write(row::net_clearance, height_m * velocity.y() / speed - (net_distance_m_ + net_widening_m_));
}

[[gnu::flatten]] void ServeProblem::land(const JetState& state, const RowWriter& write) const {
  write_contact(row::landing_descends, state, landing_zone_, write);
  for (int axis = 0; axis < 2; ++axis) {
    write(row::landing + axis,
          (state.position_m[axis] - request_.target.landing_m[axis]) * root_weights_.landing);
  }
}

void ServeProblem::count_time(const Jet& flight_time_s, const RowWriter& write) const {
  if (options_.return_stroke) {
    write(row::max_time, nlp::switched_off);
    write(row::equalities, flight_time_s - options_.return_stroke->flight_time_s);
  } else {
    write(row::max_time, options_.max_time_s - flight_time_s);
    write(row::time_cost, flight_time_s * options_.weights.time);
  }
}

void ServeProblem::write_spin(const JetState& state, const RowWriter& write) const {
  for (int axis = 0; axis < 3; ++axis) {
    const Jet spin_rps = state.spin_rad_s[axis] * (1 / rad_per_turn);
    write(row::spin + axis, (spin_rps - request_.target.spin_rps[axis]) * root_weights_.spin);
  }
}

}  // namespace ttserve::serve
