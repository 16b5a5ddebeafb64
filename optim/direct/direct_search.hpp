#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>

namespace ttserve {

/// The cost of a point, or nothing to end the search.
using DirectCost = std::function<std::optional<double>(const Eigen::VectorXd&)>;

/// Looks for a least cost without derivatives, by NLopt's Subplex (Rowan, 1990). It only ranks the
/// costs, so they may be rough or have steps. It starts at zero, which must be within the bounds,
/// with steps of 1, and ends when they have shrunk to `least_step`. The caller keeps the best
/// point. Throws what `cost` throws.
void search_directly(const DirectCost& cost, const Eigen::VectorXd& lower,
                     const Eigen::VectorXd& upper, double least_step);

}  // namespace ttserve
