#pragma once

#include <fmt/format.h>

#include "task/goal.hpp"

namespace ttserve::goals {

inline constexpr std::array<std::string_view, 3> lengths{"short", "half-long", "long"};

/// A half-long serve next comes down this near to the end line, on either side of it.
inline constexpr double half_long_reach_m = 0.15;

/// One of `lengths`; "wide" for a ball that leaves by a side before it gets so far, and empty for
/// one that does not come down.
inline std::string_view length_of(const Vec2& next_bounce_m, const Table& table) {
  const double past_end_m = next_bounce_m.y() - table.length_m / 2;
  if (!next_bounce_m.allFinite()) {
    return {};
  }
  if (past_end_m >= -half_long_reach_m) {
    return lengths[past_end_m > half_long_reach_m ? 2 : 1];
  }
  return std::abs(next_bounce_m.x()) <= table.width_m / 2 ? lengths[0] : "wide";
}

inline constexpr Goal length{
    .name = "length",
    .option = "--length",
    .unit = "1",
    .help = "Whether the ball next comes down on the table, at its end line or beyond",
    .range = {0, lengths.size() - 1},
    .words = lengths,
    .margins = [](const FlightFigures<serve::Jet>& flight, const Table& table,
                  double bound) -> Goal::Margins {
      const serve::Jet past_end_m = flight.next_y_m - table.length_m / 2;
      if (bound == 0) {
        return {-half_long_reach_m - past_end_m, table.width_m / 2 - flight.next_x_m,
                table.width_m / 2 + flight.next_x_m};
      }
      if (bound == 1) {
        return {half_long_reach_m - past_end_m, half_long_reach_m + past_end_m, serve::not_imposed};
      }
      return {past_end_m - half_long_reach_m, serve::not_imposed, serve::not_imposed};
    },
    .margin_count = 3,
    .scale = 0.1,
    .room = 0.04,
    .asked =
        [](double bound) {
          return fmt::format("a {} serve", lengths[static_cast<std::size_t>(bound)]);
        },
    .given =
        [](const FlightFigures<double>& flight, const Table& table) {
          return fmt::format("it is {}, with its next bounce at ({:.2f}, {:.2f}) m",
                             length_of({flight.next_x_m, flight.next_y_m}, table), flight.next_x_m,
                             flight.next_y_m);
        }};

}  // namespace ttserve::goals
