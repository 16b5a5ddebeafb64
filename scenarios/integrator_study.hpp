#pragma once

#include <cstdint>
#include <vector>

#include "sim/vectors.hpp"

namespace ttserve {

/// Free flights from random starts, by each fixed-step scheme against DOP853.
struct IntegratorStudy {
  int starts = 10000;
  std::uint64_t seed = 1;
  Vec2 speed_m_s{2, 20};  ///< From and to; uniform in size and in direction, like the spin.
  Vec2 spin_rps{0, 150};
  double duration_s = 1;
  std::vector<double> steps_s{0.001, 0.01, 0.05, 0.1, 0.2};
};

}  // namespace ttserve
