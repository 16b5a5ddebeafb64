#include "solvers/stroke/serve_problem.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "solvers/stroke/constraint_rows.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "task/spin_frame.hpp"

namespace ttserve::serve {
namespace {

/// A normal that faces the table has tilts within ±2.
constexpr double max_tilt = 2.5;
constexpr double tilt_reach = 0.5;
constexpr double racket_speed_reach_m_s = 1.5;
/// What `cost_scale` brings the heaviest weight to.
constexpr double scaled_weight = 10;

template <class Scalar>
Vector3<Scalar> normal_from_tilt(const Scalar& tilt_x, const Scalar& tilt_z) {
  const Scalar scale = 4.0 / (4.0 + tilt_x * tilt_x + tilt_z * tilt_z);
  return {tilt_x * scale, 2.0 * scale - 1.0, tilt_z * scale};
}

}  // namespace

ServeProblem::ServeProblem(const World& world, const ServeOptions& options, int variables,
                           int equalities, int lifted)
    : Problem({.variables = variables,
               .residuals = row::approach - row::racket_speed,
               .inequalities =
                   row::equalities - row::approach +
                   static_cast<int>(rows_added_by(options).size()) +
                   (options.goal_rows ? static_cast<int>(goal_rows().size()) + obstacle_rows : 0),
               .equalities = equalities,
               .lifted = lifted}),
      PosedServe(world, options),
      added_rows_(rows_added_by(options)) {
  const ServeWeights& weights = options.weights;
  root_weights_ = {.racket_speed = std::sqrt(weights.racket_speed),
                   .spin = std::sqrt(weights.spin),
                   .landing = std::sqrt(weights.landing)};
  const double heaviest =
      std::max({weights.racket_speed, weights.spin, weights.landing, weights.time});
  cost_scale = heaviest > 0 ? scaled_weight / heaviest : 1;
  lower.head<2>().setConstant(-max_tilt);
  upper.head<2>().setConstant(max_tilt);
  reach.head<2>().setConstant(tilt_reach);
  reach.segment<3>(variable::velocity).setConstant(racket_speed_reach_m_s);
}

void ServeProblem::pose(const ServeRequest& request) {
  PosedServe::pose(request);
  branch_ = Branch::either;
  lower.segment<3>(variable::velocity).setConstant(-max_racket_speed_m_s());
  upper.segment<3>(variable::velocity).setConstant(max_racket_speed_m_s());
}

Guess ServeProblem::guess_at(const nlp::Point& point) const {
  return {{normal_from_tilt(point.x[variable::tilt_x], point.x[variable::tilt_z]),
           point.x.segment<3>(variable::velocity)},
          durations_at(point)};
}

Vec2 ServeProblem::landing_at(const nlp::Point& point) const {
  return landing_zone().from_m +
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
  JetState after = racket_bounce(world().ball, world().racket, as_constant(request().ball), normal,
                                 velocity_m_s);

  for (int axis = 0; axis < 3; ++axis) {
    write(row::racket_speed + axis, velocity_m_s[axis] * root_weights_.racket_speed);
  }
  write_constraints<FlightEvent::hit>(*this, {after, normal, velocity_m_s}, write);
  if (spin_off_racket()) {
    write_spin(after, write);
  }
  if (is_return()) {
    write.point.values.segment(row::bounce_descends, row::net_clearance - row::bounce_descends)
        .setConstant(nlp::switched_off);
    for (const AddedRow& added : added_rows_) {
      if (added.constraint->event == FlightEvent::bounce) {
        write.point.values[added.row] = nlp::switched_off;
      }
    }
    start_last_flight(after, write);
  }
  return after;
}

void ServeProblem::touch_own_half(const JetState& state, const RowWriter& write) const {
  write_constraints<FlightEvent::bounce>(*this, {state}, write);
}

[[gnu::flatten]] void ServeProblem::rebound(JetState& state, const RowWriter& write) const {
  const auto law = [&](const Jet& normal_m_s, const Jet& slip_m_s) {
    ImpactResponse<Jet> response = sliding_response(world().table, normal_m_s, slip_m_s);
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
  state = impact(state, Vec3(Vec3::UnitZ()), world().ball.radius_m, law);
  if (!spin_off_racket()) {
    write_spin(state, write);
  }
  start_last_flight(state, write);
}

[[gnu::noinline]] void ServeProblem::start_last_flight(const JetState& state,
                                                       const RowWriter& write) const {
  write_constraints<FlightEvent::rebound>(*this, {state}, write);
  const auto at_peak = [](const AddedRow& added) {
    return added.constraint->event == FlightEvent::peak;
  };
  if (std::any_of(added_rows_.begin(), added_rows_.end(), at_peak)) {
    write_constraints<FlightEvent::peak>(*this, {fly_to_peak(world().ball, state)}, write);
  }
}

void ServeProblem::cross_net(const JetState& state, const RowWriter& write) const {
  write_constraints<FlightEvent::net>(*this, {state}, write);
}

[[gnu::flatten]] void ServeProblem::land(const JetState& state, const RowWriter& write) const {
  write_constraints<FlightEvent::landing>(*this, {state}, write);
  for (int axis = 0; axis < 2; ++axis) {
    const double asked_m = request().target.landing_m[axis];
    write(row::landing + axis, std::isnan(asked_m)
                                   ? Jet(0)
                                   : (state.position_m[axis] - asked_m) * root_weights_.landing);
  }
}

void ServeProblem::count_time(const Jet& flight_time_s, const RowWriter& write) const {
  write_constraints<FlightEvent::end>(*this, {.flight_time_s = flight_time_s}, write);
  if (const auto& incoming = options().return_stroke) {
    write(shape.first_equality(), flight_time_s - incoming->flight_time_s);
  } else {
    write(row::time_cost, flight_time_s * options().weights.time);
  }
}

void ServeProblem::write_spin(const JetState& state, const RowWriter& write) const {
  const Vector3<Jet> spin_rps = spin_rps_in(options().spin_frame, state);
  for (int axis = 0; axis < 3; ++axis) {
    write(row::spin + axis,
          (spin_rps[axis] - request().target.spin_rps[axis]) * root_weights_.spin);
  }
}

}  // namespace ttserve::serve
