#pragma once

#include <fmt/format.h>

#include <cmath>

#include "task/constraints/stroke.hpp"

// Each of these holds at both contacts with the table: `Event` is `bounce` or `landing`.

namespace ttserve::serve::constraints {

constexpr std::string_view words_for(FlightEvent contact) {
  return contact == FlightEvent::bounce ? "the first bounce" : "the landing";
}

inline const Zone& zone_of(FlightEvent contact, const PosedServe& serve) {
  return contact == FlightEvent::bounce ? serve.bounce_zone() : serve.landing_zone();
}

template <FlightEvent Event>
inline constexpr Constraint descends{
    .name = "descends",
    .event = Event,
    .value = [](const PosedServe&, const FlightSnapshot& at, double) -> Jet {
      return -min_closing_speed_m_s - at.ball.velocity_m_s.z();
    },
    .words = [](const PosedServe&, double) -> std::string {
      return fmt::format("the descent: the ball must be falling at {}", words_for(Event));
    },
    .give = give_m_s};

inline std::string words_for_edge(const PosedServe& serve, FlightEvent contact, int axis,
                                  bool upper) {
  const Zone& zone = zone_of(contact, serve);
  const Table& table = serve.world().table;
  const double edge_m = (upper ? zone.to_m : zone.from_m)[axis];
  const auto inside = [&](std::string_view line, double margin_m) {
    return fmt::format("the {} line: {} must be {:.3g} cm inside it", line, words_for(contact),
                       100 * margin_m);
  };
  if (axis == 0) {
    return upper != (edge_m >= 0)
               ? inside("centre", std::abs(edge_m))
               : inside(upper ? "right side" : "left side", table.width_m / 2 - std::abs(edge_m));
  }
  const bool own_half = contact == FlightEvent::bounce;
  const double from_net_m = own_half ? -edge_m : edge_m;
  return upper == own_half
             ? fmt::format("the net: {} must be {:.3g} cm {} it", words_for(contact),
                           100 * from_net_m, own_half ? "before" : "past")
             : inside(own_half ? "server's end" : "far end", table.length_m / 2 - from_net_m);
}

/// One edge of the zone in which the contact must lie.
template <FlightEvent Event, int Axis, bool Upper>
inline constexpr Constraint zone_edge{
    .name = "edge_margin_m",
    .event = Event,
    .value = [](const PosedServe& serve, const FlightSnapshot& at, double) -> Jet {
      const Zone& zone = zone_of(Event, serve);
      const Jet& place_m = at.ball.position_m[Axis];
      return Upper ? zone.to_m[Axis] - place_m : place_m - zone.from_m[Axis];
    },
    .words = [](const PosedServe& serve, double) -> std::string {
      return words_for_edge(serve, Event, Axis, Upper);
    },
    .give = give_m,
    .is_margin = true};

}  // namespace ttserve::serve::constraints
