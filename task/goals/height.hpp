#pragma once

#include <fmt/format.h>

#include "task/goal.hpp"

namespace ttserve::goals {

inline constexpr Goal max_height{
    .name = "max_height_m",
    .option = "--max-height",
    .unit = "m",
    .help = "The ball's centre rises no higher between the two bounces",
    .range = {0.02, 10},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {bound - flight.peak_m}; },
    .scale = 0.02,
    .may_need_a_high_ball = true,
    .asked = [](double bound) { return fmt::format("a peak of at most {:.3g} cm", 100 * bound); },
    .given =
        [](const FlightFigures<double>& flight, const Table&) {
          return fmt::format("it rises to {:.1f} cm", 100 * flight.peak_m);
        }};

}  // namespace ttserve::goals
