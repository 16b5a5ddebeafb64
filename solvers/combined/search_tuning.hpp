#pragma once

#include <cstddef>

#include "sim/vectors.hpp"
#include "sim/world.hpp"

namespace ttserve::combined {

/// How the search for a plan spends its time. Misses are in tolerances, and ranks in efforts.
struct SearchTuning {
  double weight = 10;          ///< Of the miss, at a start.
  double plain_weight = 0.03;  ///< The same for a start that hardly cares for the request.
  std::size_t poses_per_serve = 3;
  Bounds first_stretch{1.5, 2.2};
  double time_to_spare = 1.15;

  /// A serve of the ball alone that comes this near is taken without a look at other flights.
  double exact_miss = 0.2;
  /// Heavier weights leave a start's miss at no less than this share.
  double promised_miss_share = 0.75;
  /// A start is worth trying if it promises to lower the best rank by this, and the best miss to
  /// that share.
  double worthwhile_gain = 8;
  double worthwhile_share = 0.9;
  std::size_t most_alternatives = 8;
};

inline constexpr SearchTuning search_tuning;

}  // namespace ttserve::combined
