#include "judge/real_flight.hpp"

#include "sim/ball/arc.hpp"
#include "sim/ball/sliding.hpp"
#include "task/constraint.hpp"
#include "task/constraints/stroke.hpp"

namespace ttserve {
namespace {

using serve::FlightEvent;

BallState real_peak(const Ball& ball, const PathPoint& start, double landing_s) {
  const auto climb = [](const BallState& state) { return state.velocity_m_s.z(); };
  BallState peak = start.state;
  Arc arc(ball, start, ball.radius_m, landing_s);
  while (arc.advance()) {
    if (climb(arc.from().state) > 0 && climb(arc.to().state) <= 0) {
      const BallState top = arc.locate(climb, arc.from(), arc.to()).state;
      peak = top.position_m.z() > peak.position_m.z() ? top : peak;
    }
  }
  return peak;
}

/// Empty where the flight has no such event.
std::optional<BallState> real_ball_at(FlightEvent event, const Ball& ball, const BallState& struck,
                                      const Rollout& rollout) {
  const std::optional<Contact>& bounce = rollout.first_bounce;
  const PathPoint rebound =
      bounce ? PathPoint{bounce->time_s, bounce->after} : PathPoint{0, struck};
  switch (event) {
    case FlightEvent::hit:
      return struck;
    case FlightEvent::bounce:
      return bounce ? std::optional(bounce->before) : std::nullopt;
    case FlightEvent::rebound:
      return rebound.state;
    case FlightEvent::peak:
      return real_peak(ball, rebound, rollout.landing.value_or(Contact{}).time_s);
    case FlightEvent::net:
      return rollout.net_crossing ? std::optional(rollout.net_crossing->state) : std::nullopt;
    case FlightEvent::landing:
    case FlightEvent::end:
      break;
  }
  return rollout.landing ? std::optional(rollout.landing->before) : std::nullopt;
}

}  // namespace

void measure_peak_and_next_bounce(const World& world, Ruling& ruling) {
  constexpr double longest_hop_s = 10;
  const std::optional<Contact>& landing = ruling.rollout.landing;
  if (!landing) {
    return;
  }
  ruling.flight.peak_m =
      real_ball_at(FlightEvent::peak, world.ball, ruling.struck, ruling.rollout)->position_m.z();
  Arc hop(world.ball, {0, landing->after}, world.ball.radius_m, longest_hop_s);
  while (hop.advance()) {
  }
  if (hop.end() == Arc::End::contact) {
    ruling.flight.next_x_m = hop.to().state.position_m.x();
    ruling.flight.next_y_m = hop.to().state.position_m.y();
  }
}

void check_constraints(const serve::PosedServe& serve, bool margins, Ruling& ruling) {
  using serve::Jet;
  // The optimisers' own integration may be off by so much.
  constexpr double margin_tolerance_m = serve::integration_room_m;
  const Vector3<Jet> normal = ruling.touch.stroke.normal.cast<Jet>();
  const Vector3<Jet> velocity_m_s = ruling.touch.stroke.velocity_m_s.cast<Jet>();
  const Jet flight_time_s = ruling.flight.time_s;
  const auto constraints = serve::all_constraints();
  for (int index = 0; index < std::ssize(constraints); ++index) {
    const serve::Constraint& constraint = *constraints[index];
    const std::optional<double> tolerance =
        margins && constraint.is_margin ? margin_tolerance_m : constraint.tolerance;
    if (!tolerance || !is_imposed(constraint, serve.options())) {
      continue;
    }
    // The grip bounds the impulse that sticking would need, which a sliding ball does not get.
    static_assert(serve::constraints::grip.tolerance == grip_rounding_m_s);
    const std::optional<BallState> seen =
        &constraint == &serve::constraints::grip
            ? strike(serve.world(), ruling.touch.ball, ruling.touch.stroke)
            : real_ball_at(constraint.event, serve.world().ball, ruling.struck, ruling.rollout);
    if (!seen) {
      continue;
    }
    const double bound = bound_of(constraint, serve.options()).value_or(absent);
    const double value =
        constraint
            .value(serve, {serve::as_constant(*seen), normal, velocity_m_s, flight_time_s}, bound)
            .value;
    if (!(value >= -*tolerance)) {
      ruling.broken.add(
          {LimitKind::serve_constraint, index, ruling.touch.time_s, value, bound, -value});
    }
  }
}

}  // namespace ttserve
