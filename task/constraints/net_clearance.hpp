#pragma once

#include <fmt/format.h>

#include "sim/ball/flight.hpp"
#include "task/constraint.hpp"

namespace ttserve::serve::constraints {

/// From the cord to the path's tangent, since a steep ball passes nearer than it is high.
inline Jet cord_to_tangent_m(const PosedServe& serve, const JetState& at_net) {
  const Vector3<Jet>& velocity = at_net.velocity_m_s;
  const Jet speed = length(Vector3<Jet>(0, velocity.y(), velocity.z()));
  return (at_net.position_m.z() - serve.world().table.net_height_m) * velocity.y() / speed;
}

inline constexpr Constraint net_clearance{
    .name = "net_margin_m",
    .event = FlightEvent::net,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      return cord_to_tangent_m(serve, at.ball) - (serve.net_distance_m() + serve.net_widening_m());
    },
    .words = [](const PosedServe& serve, double) -> std::string {
      return fmt::format("the net's height: the ball is aimed {:.3g} cm over it",
                         100 * (serve.net_distance_m() - serve.world().ball.radius_m));
    },
    .give = give_m,
    .is_margin = true};

}  // namespace ttserve::serve::constraints
