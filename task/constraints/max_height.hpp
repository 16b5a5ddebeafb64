#pragma once

#include <fmt/format.h>

#include "task/constraint.hpp"

namespace ttserve::serve::constraints {

inline constexpr Constraint max_height{
    .name = "max_height_m",
    .event = FlightEvent::peak,
    .value = [](const PosedServe&, const FlightSnapshot& at, double bound_m) -> Jet {
      return bound_m - integration_room_m - at.ball.position_m.z();
    },
    .words = [](const PosedServe&, double bound_m) -> std::string {
      return fmt::format("the height: the ball may rise no more than {:.3g} cm above the table",
                         100 * bound_m);
    },
    .give = give_m,
    .tolerance = integration_room_m,
    .key = BoundKey{{0.01, 10},
                    "The ball's centre rises no higher above the table after the first bounce, or "
                    "in the whole flight of a return. Null sets no limit.",
                    &ServeOptions::max_height_m}};

}  // namespace ttserve::serve::constraints
