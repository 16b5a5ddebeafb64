#include "results/analysis/statistics.hpp"

#include <gtest/gtest.h>

#include <cmath>

// The expected values are those of SciPy 1.10.1 and NumPy, by the calls named beside them.

namespace ttserve {
namespace {

const std::vector<double> first_sample{1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30};
const std::vector<double> second_sample{0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.061, 3.14, 1.29};

/// np.exp(offset + np.sin(frequency * np.arange(count)))
std::vector<double> wave(int count, double frequency, double offset) {
  std::vector<double> values(count);
  for (int i = 0; i < count; ++i) {
    values[i] = std::exp(offset + std::sin(frequency * i));
  }
  return values;
}

TEST(Statistics, PercentilesAreNumPys) {
  EXPECT_DOUBLE_EQ(percentile(first_sample, 0), 0.5);
  EXPECT_DOUBLE_EQ(percentile(first_sample, 5), 0.82);
  EXPECT_DOUBLE_EQ(percentile(first_sample, 100), 3.06);
  EXPECT_DOUBLE_EQ(spread_of(first_sample).median, 1.68);
  EXPECT_DOUBLE_EQ(spread_of(first_sample).p95, 2.828);
}

TEST(Statistics, AbsentValuesAreLeftOutAndFailuresAreWorst) {
  EXPECT_EQ(percentile({absent, 3, absent, 1}, 50), 2);
  EXPECT_EQ(mean(std::vector{absent, 3.0, 1.0}), 2);
  EXPECT_TRUE(std::isnan(percentile({absent}, 50)));
  EXPECT_TRUE(std::isnan(mean({})));
  EXPECT_EQ(percentile({1, 2, unbounded}, 50), 2);
  EXPECT_EQ(percentile({1, unbounded, unbounded}, 95), unbounded);
}

TEST(Statistics, MeansAreSciPys) {
  EXPECT_NEAR(mean(first_sample), 1.7666666666666666, 1e-14);
  EXPECT_NEAR(standard_deviation(first_sample), 0.7155941587240634, 1e-14);  // std(ddof=1)
  // gmean(x + 1.5) - 1.5
  EXPECT_NEAR(shifted_geometric_mean(first_sample, 1.5), 1.6942159199761875, 1e-14);
}

TEST(Statistics, McNemarIsSciPysBinomialTest) {  // binomtest(lost, lost + gained)
  EXPECT_NEAR(mcnemar_p(12, 3), 0.03515625, 1e-14);
  EXPECT_NEAR(mcnemar_p(0, 6), 0.03125, 1e-14);
  EXPECT_NEAR(mcnemar_p(1, 2), 1, 1e-14);
  EXPECT_NEAR(mcnemar_p(480, 520), 0.2174482932041409, 1e-12);
  EXPECT_NEAR(mcnemar_p(500000, 498000), 0.04539211989150192, 1e-9);
  EXPECT_EQ(mcnemar_p(0, 0), 1);
}

TEST(Statistics, WilcoxonIsSciPysOnBothSidesOfTheExactRange) {  // wilcoxon(before, after)
  EXPECT_NEAR(wilcoxon_p(first_sample, second_sample), 0.0390625, 1e-14);
  EXPECT_NEAR(wilcoxon_p(wave(50, 1.1, 0), wave(50, 0.7, 0.15)), 0.18768390417341507, 1e-12);
  EXPECT_NEAR(wilcoxon_p(wave(51, 1.1, 0), wave(51, 0.7, 0.15)), 0.15971817699981394, 1e-12);
  EXPECT_NEAR(wilcoxon_p(wave(400, 1.1, 0), wave(400, 0.7, 0.15)), 0.0018810347632110286, 1e-12);
  EXPECT_EQ(wilcoxon_p(first_sample, first_sample), 1);
}

TEST(Statistics, WilcoxonTakesTiesZerosAndFailures) {
  // wilcoxon(differences, method="approx"), with +-1e9 for the difference to a failure.
  constexpr double failed = unbounded;
  const std::vector<double> before{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, failed, failed, 5, 6};
  const std::vector<double> after{2, 3, 3, 6, 4, 9, 9, 8, 13, 9, 14, 15, failed, 4, failed, failed};
  EXPECT_NEAR(wilcoxon_p(before, after), 0.04513498511050462, 1e-12);
}

// bootstrap((before, after), ratio, paired=True, method="percentile"). The ends agree to the noise
// of resampling, about 2 % of the interval's width.
TEST(Statistics, BootstrapIntervalIsSciPys) {
  const Ratio ratio = bootstrap_ratio(wave(60, 1.1, 0), wave(60, 0.7, 0.15), 1);
  EXPECT_NEAR(ratio.value, 1.1629987570695124, 1e-12);
  EXPECT_NEAR(ratio.low, 0.9140, 0.015);
  EXPECT_NEAR(ratio.high, 1.4827, 0.02);
}

TEST(Statistics, BootstrapOfGroupsGivesTheIntervalOfPairs) {
  const Ratio ratio = bootstrap_ratio(wave(20000, 1.1, 0), wave(20000, 0.7, 0.15), 1);
  EXPECT_NEAR(ratio.value, 1.1521452600616284, 1e-11);
  EXPECT_NEAR(ratio.low, 1.1372, 0.0015);
  EXPECT_NEAR(ratio.high, 1.1675, 0.0015);
}

TEST(Statistics, BootstrapKeepsPairsTogether) {
  const Ratio ratio = bootstrap_ratio(first_sample, first_sample, 1);
  EXPECT_EQ(ratio.low, 1);
  EXPECT_EQ(ratio.high, 1);
}

}  // namespace
}  // namespace ttserve
