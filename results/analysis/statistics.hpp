#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "sim/vectors.hpp"

// NaN stands for a value that does not exist: summaries leave it out, and are NaN when nothing is
// left. Infinity stands for a failure, and counts as worse than any number.

namespace ttserve {

/// Interpolates linearly between ranks, as NumPy does.
double percentile(std::vector<double> values, double percent);

struct Spread {
  double median = absent;
  double p95 = absent;
};

Spread spread_of(std::vector<double> values);

double mean(std::span<const double> values);

/// Of a sample: the divisor is n - 1.
double standard_deviation(std::span<const double> values);

/// McNemar's exact two-sided test, from the numbers of pairs that changed in either direction.
double mcnemar_p(std::size_t lost, std::size_t gained);

/// Wilcoxon's two-sided signed-rank test. Equal pairs are left out, two failures among them. Exact
/// for up to 50 differences without ties; otherwise normal, with the correction for ties.
double wilcoxon_p(std::span<const double> before, std::span<const double> after);

/// exp(mean(log(x + shift))) - shift. A shift far above the values makes it their plain mean.
double shifted_geometric_mean(std::span<const double> values, double shift);

struct Ratio {
  double value = absent;
  double low = absent;  ///< The ends of the 95 % interval.
  double high = absent;
};

/// The ratio of shifted geometric means, after over before, with a percentile interval from a
/// seeded bootstrap of the pairs. The values must be finite.
Ratio bootstrap_ratio(std::span<const double> before, std::span<const double> after, double shift);

}  // namespace ttserve
