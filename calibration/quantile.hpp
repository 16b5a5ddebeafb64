#pragma once

#include <span>
#include <vector>

namespace ttserve {

/// The value below which a share of the values lies, interpolated between ranks as NumPy does;
/// absent if there are none. It reorders the values, which must hold no NaN. Infinity counts as the
/// largest.
double select_quantile(std::span<double> values, double share);

/// The same of the finite ones among some values.
double finite_quantile(std::vector<double> values, double share);

}  // namespace ttserve
