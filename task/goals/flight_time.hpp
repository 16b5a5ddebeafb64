#pragma once

#include <fmt/format.h>

#include "task/goal.hpp"

namespace ttserve::goals {

inline constexpr Goal min_time{
    .name = "min_time_s",
    .option = "--min-time",
    .unit = "s",
    .help = "The least time from the hit to the landing",
    .range = {0.05, 10},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {flight.time_s - bound}; },
    .scale = 0.03,
    .may_need_a_high_ball = true,
    .asked = [](double bound) { return fmt::format("a flight of at least {:.3g} s", bound); },
    .given = [](const FlightFigures<double>& flight,
                const Table&) { return fmt::format("it takes {:.3f} s", flight.time_s); }};

inline constexpr Goal max_time{
    .name = "max_time_s",
    .option = "--max-time",
    .unit = "s",
    .help = "The most time from the hit to the landing",
    .range = {0.05, 10},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {bound - flight.time_s}; },
    .scale = 0.03,
    .asked = [](double bound) { return fmt::format("a flight of at most {:.3g} s", bound); },
    .given = [](const FlightFigures<double>& flight,
                const Table&) { return fmt::format("it takes {:.3f} s", flight.time_s); }};

}  // namespace ttserve::goals
