#pragma once

#include <fmt/format.h>

#include "task/goal.hpp"

namespace ttserve::goals {

inline constexpr Goal min_speed{
    .name = "min_speed_m_s",
    .option = "--min-speed",
    .unit = "m/s",
    .help = "The ball's least speed off the racket",
    .range = {0, 40},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {flight.speed_m_s - bound}; },
    .scale = 0.3,
    .asked = [](double bound) { return fmt::format("at least {:.3g} m/s off the racket", bound); },
    .given = [](const FlightFigures<double>& flight,
                const Table&) { return fmt::format("it leaves at {:.2f} m/s", flight.speed_m_s); }};

inline constexpr Goal max_speed{
    .name = "max_speed_m_s",
    .option = "--max-speed",
    .unit = "m/s",
    .help = "The ball's greatest speed off the racket",
    .range = {0.1, 40},
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table&,
                  double bound) -> Goal::Margins { return {bound - flight.speed_m_s}; },
    .scale = 0.3,
    .may_need_a_high_ball = true,
    .asked = [](double bound) { return fmt::format("at most {:.3g} m/s off the racket", bound); },
    .given = [](const FlightFigures<double>& flight,
                const Table&) { return fmt::format("it leaves at {:.2f} m/s", flight.speed_m_s); }};

}  // namespace ttserve::goals
