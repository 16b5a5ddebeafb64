#pragma once

#include <fmt/format.h>

#include "task/constraint.hpp"

namespace ttserve::serve::constraints {

/// A return's flight time is given instead.
inline constexpr Constraint max_time{
    .name = "max_time_s",
    .event = FlightEvent::end,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      return serve.is_return() ? not_imposed : serve.options().max_time_s - at.flight_time_s;
    },
    .words = [](const PosedServe& serve, double) -> std::string {
      return fmt::format("the time: the flight may take no more than {:g} s",
                         serve.options().max_time_s);
    },
    .give = 0.05,
    .tolerance = 0.01};  // The integration error of a lob.

}  // namespace ttserve::serve::constraints
