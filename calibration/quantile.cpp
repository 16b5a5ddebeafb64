#include "calibration/quantile.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ttserve {

double select_quantile(std::span<double> values, double share) {
  if (values.empty()) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  const double rank = share * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::nth_element(values.begin(), below, values.end());
  const double weight = rank - std::floor(rank);
  if (weight == 0) {
    return *below;
  }
  const double above = *std::min_element(below + 1, values.end());
  return std::isinf(above) ? above : std::lerp(*below, above, weight);
}

double finite_quantile(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  return select_quantile(values, share);
}

}  // namespace ttserve
