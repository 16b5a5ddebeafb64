#pragma once

#include <fmt/format.h>

#include "task/constraints/net_clearance.hpp"

namespace ttserve::serve::constraints {

inline constexpr Constraint max_net_clearance{
    .name = "max_net_clearance_m",
    .event = FlightEvent::net,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double bound_m) -> Jet {
      const Jet gap_m = cord_to_tangent_m(serve, at.ball) - serve.world().ball.radius_m;
      return bound_m - integration_room_m - gap_m;
    },
    .words = [](const PosedServe&, double bound_m) -> std::string {
      return fmt::format("the low pass: the ball may clear the net by no more than {:.3g} cm",
                         100 * bound_m);
    },
    .give = give_m,
    .tolerance = integration_room_m,
    .key = BoundKey{{0.002, 5},
                    "The greatest gap between the ball and the net's cord as it passes. It needs "
                    "to be above `net_margin_m`. Null sets no limit.",
                    &ServeOptions::max_net_clearance_m}};

}  // namespace ttserve::serve::constraints
