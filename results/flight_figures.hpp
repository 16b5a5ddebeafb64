#pragma once

#include "task/goal.hpp"
#include "task/plan.hpp"

namespace ttserve {

/// What the goals look at, from an outcome as it is stored.
inline FlightFigures<double> flight_figures_of(const Outcome& outcome) {
  return {outcome.speed_m_s,         outcome.peak_m,
          outcome.net_clearance_m,   outcome.flight_time_s,
          outcome.next_bounce_m.x(), outcome.next_bounce_m.y()};
}

}  // namespace ttserve
