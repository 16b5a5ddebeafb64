#include "judge/broken_constraint.hpp"

#include <fmt/format.h>

#include "sim/ball/arc.hpp"
#include "sim/ball/impact.hpp"
#include "task/constraint.hpp"

namespace ttserve::serve {
namespace {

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

std::string broken_constraint(const World& world, const ServeOptions& options,
                              const BallState& ball, const Stroke& stroke, const Rollout& rollout) {
  PosedServe serve(world, options);
  serve.pose({.ball = ball});
  const BallState struck = strike(world, ball, stroke);
  const Vector3<Jet> normal = stroke.normal.cast<Jet>();
  const Vector3<Jet> velocity_m_s = stroke.velocity_m_s.cast<Jet>();
  const Jet flight_time_s = rollout.landing.value_or(Contact{}).time_s;
  for (const Constraint* listed : all_constraints()) {
    const Constraint& constraint = *listed;
    if (!constraint.tolerance || !is_imposed(constraint, options)) {
      continue;
    }
    const std::optional<BallState> seen =
        real_ball_at(constraint.event, world.ball, struck, rollout);
    if (!seen) {
      continue;
    }
    const double bound = bound_of(constraint, options).value_or(absent);
    const Jet value =
        constraint.value(serve, {as_constant(*seen), normal, velocity_m_s, flight_time_s}, bound);
    if (!(value.value >= -*constraint.tolerance)) {
      return fmt::format("the serve breaks {} ({})", constraint.name,
                         constraint.words(serve, bound));
    }
  }
  return {};
}

}  // namespace ttserve::serve
