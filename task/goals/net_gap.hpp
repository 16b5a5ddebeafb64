#pragma once

#include <fmt/format.h>

#include "task/goal.hpp"

namespace ttserve::goals {

inline constexpr Goal max_net_clearance{
    .name = "max_net_clearance_m",
    .option = "--max-net-clearance",
    .unit = "m",
    .help = "The ball's least gap to the net is no wider",
    .range = {0.001, 5},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {bound - flight.net_clearance_m}; },
    .scale = 0.02,
    .asked =
        [](double bound) { return fmt::format("at most {:.3g} cm over the net", 100 * bound); },
    .given =
        [](const FlightFigures<double>& flight, const Table&) {
          return fmt::format("it clears the net by {:.1f} cm", 100 * flight.net_clearance_m);
        }};

}  // namespace ttserve::goals
