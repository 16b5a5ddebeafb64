#include "results/analysis/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/binomial.hpp>
#include <cmath>
#include <numeric>

#include "calibration/quantile.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

void drop_absent(std::vector<double>& values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
}

/// The mean of a function over the values that exist.
template <class Function>
double mean_of(std::span<const double> values, const Function& function) {
  double sum = 0;
  double count = 0;
  for (const double value : values) {
    if (!std::isnan(value)) {
      sum += function(value);
      ++count;
    }
  }
  return count > 0 ? sum / count : absent;
}

/// The chance that a random choice among the ranks 1..count sums to `rank_sum` or less.
double signed_rank_cdf(std::size_t count, std::size_t rank_sum) {
  std::vector<double> choices(rank_sum + 1, 0);
  choices[0] = 1;
  for (std::size_t rank = 1; rank <= count; ++rank) {
    for (std::size_t sum = rank_sum; sum >= rank; --sum) {
      choices[sum] += choices[sum - rank];
    }
  }
  return std::ldexp(std::accumulate(choices.begin(), choices.end(), 0.0), -static_cast<int>(count));
}

struct SignedRanks {
  double positive_sum = 0;
  double tie_term = 0;  ///< The sum of t³ - t over the groups of t equal sizes.
};

SignedRanks rank_by_size(std::vector<double>& differences) {
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  std::sort(differences.begin(), differences.end(), smaller);
  SignedRanks ranks;
  for (auto first = differences.begin(); first != differences.end();) {
    const auto last = std::upper_bound(first, differences.end(), *first, smaller);
    const auto tied = static_cast<double>(last - first);
    const double rank = static_cast<double>(first - differences.begin()) + (tied + 1) / 2;
    ranks.positive_sum += rank * std::count_if(first, last, [](double d) { return d > 0; });
    ranks.tie_term += tied * tied * tied - tied;
    first = last;
  }
  return ranks;
}

/// The logarithms of some pairs, summed.
struct LogSums {
  double before = 0;
  double after = 0;
  double pairs = 0;

  void add(const LogSums& other) {
    before += other.before;
    after += other.after;
    pairs += other.pairs;
  }

  [[nodiscard]] double ratio(double shift) const {
    return (std::exp(after / pairs) - shift) / (std::exp(before / pairs) - shift);
  }
};

}  // namespace

double percentile(std::vector<double> values, double percent) {
  drop_absent(values);
  return select_quantile(values, percent / 100);
}

Spread spread_of(std::vector<double> values) {
  drop_absent(values);
  return {select_quantile(values, 0.5), select_quantile(values, 0.95)};
}

double mean(std::span<const double> values) {
  return mean_of(values, [](double value) { return value; });
}

double standard_deviation(std::span<const double> values) {
  const double centre = mean(values);
  const auto count = static_cast<double>(
      std::count_if(values.begin(), values.end(), [](double value) { return !std::isnan(value); }));
  const double variance = mean_of(values, [&](double x) { return (x - centre) * (x - centre); });
  return count > 1 ? std::sqrt(variance * count / (count - 1)) : absent;
}

double mcnemar_p(std::size_t lost, std::size_t gained) {
  if (lost == gained) {
    return 1;
  }
  using Policy = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  const boost::math::binomial_distribution<double, Policy> coin(static_cast<double>(lost + gained));
  return std::min(1.0, 2 * cdf(coin, static_cast<double>(std::min(lost, gained))));
}

double wilcoxon_p(std::span<const double> before, std::span<const double> after) {
  std::vector<double> differences;
  for (std::size_t pair = 0; pair < before.size(); ++pair) {
    if (after[pair] < before[pair] || after[pair] > before[pair]) {
      differences.push_back(after[pair] - before[pair]);
    }
  }
  const SignedRanks ranks = rank_by_size(differences);
  const auto count = static_cast<double>(differences.size());
  const double all_ranks = count * (count + 1) / 2;
  const double lesser_sum = std::min(ranks.positive_sum, all_ranks - ranks.positive_sum);
  constexpr std::size_t most_exact = 50;
  if (differences.size() <= most_exact && ranks.tie_term == 0) {
    return std::min(1.0,
                    2 * signed_rank_cdf(differences.size(), static_cast<std::size_t>(lesser_sum)));
  }
  const double variance = all_ranks * (2 * count + 1) / 12 - ranks.tie_term / 48;
  return std::erfc((all_ranks / 2 - lesser_sum) / std::sqrt(2 * variance));
}

double shifted_geometric_mean(std::span<const double> values, double shift) {
  return std::exp(mean_of(values, [&](double value) { return std::log(value + shift); })) - shift;
}

Ratio bootstrap_ratio(std::span<const double> before, std::span<const double> after, double shift) {
  if (before.empty()) {
    return {};
  }
  // The statistic depends on sums alone, so a large sample can be dealt at random into groups that
  // are resampled whole: the interval is the same, and its cost stops growing.
  constexpr std::size_t most_groups = 4096;
  constexpr int resamples = 4000;
  Random random(1);
  std::vector<LogSums> groups(std::min(before.size(), most_groups));
  LogSums all;
  for (std::size_t pair = 0; pair < before.size(); ++pair) {
    const LogSums logs{std::log(before[pair] + shift), std::log(after[pair] + shift), 1};
    groups[pair < groups.size() ? pair : random.bits() % groups.size()].add(logs);
    all.add(logs);
  }
  std::vector<double> ratios(resamples);
  for (double& ratio : ratios) {
    LogSums resample;
    for (std::size_t draw = 0; draw < groups.size(); ++draw) {
      resample.add(groups[random.bits() % groups.size()]);
    }
    ratio = resample.ratio(shift);
  }
  return {all.ratio(shift), percentile(ratios, 2.5), percentile(ratios, 97.5)};
}

}  // namespace ttserve
