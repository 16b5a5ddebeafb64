#pragma once

#include <vector>

namespace ttserve {

/// The value below which a share of the finite values lies, interpolated; absent if there are none.
double finite_quantile(std::vector<double> values, double share);

}  // namespace ttserve
