#pragma once

#include <functional>
#include <string_view>

namespace ttserve {

struct Iteration {
  std::string_view solver;
  int number = 0;
  double cost = 0;
  double violation = 0;   ///< The largest, over all constraints.
  double optimality = 0;  ///< The solver's own measure; NaN where it has none.
  double step = 0;        ///< The share of the proposed step that was taken.
};

/// Called once per iteration, unless it is empty.
using IterationLog = std::function<void(const Iteration&)>;

}  // namespace ttserve
