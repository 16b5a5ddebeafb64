#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "sim/vectors.hpp"

// Motion-capture software gives a marker that it has lost and found again a new column.

namespace ttserve {

/// Where one column of an export has a marker at one time.
struct SeenPoint {
  std::size_t line = 0;
  double time_s = 0;
  Vec3 position_m;
};

struct MarkerColumn {
  std::string name;
  std::vector<SeenPoint> points;  ///< In the order of their lines, without the gaps.
  bool chosen = false;            ///< The user has said that this is the ball.
};

/// A longer gap in a take ends a flight.
inline constexpr double longest_gap_in_flight_s = 0.5;

/// Follows the ball from column to column, wherever one takes up where another left off. Without a
/// chosen column, the ball is whatever moves; if two things move at once it throws InputError. Adds
/// a warning that says what it joined and left out.
std::vector<SeenPoint> follow_ball(const std::vector<MarkerColumn>& columns,
                                   const std::string& origin, std::vector<std::string>& warnings);

}  // namespace ttserve
