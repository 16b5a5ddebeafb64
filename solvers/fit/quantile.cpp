#include "solvers/fit/quantile.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ttserve {

double finite_quantile(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  std::sort(values.begin(), values.end());
  const double rank = share * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(rank);
  return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)],
                   rank - static_cast<double>(below));
}

}  // namespace ttserve
