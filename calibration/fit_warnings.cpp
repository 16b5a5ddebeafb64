#include "calibration/fit_warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

void warn_of_outliers(const Study& study, const Estimate& estimate, Calibration& result) {
  constexpr std::size_t most_named = 8;
  const std::vector<std::size_t>& records = estimate.outlying_records;
  if (records.empty()) {
    return;
  }
  std::string warning = fmt::format("outliers, which count little in the fit: {} of the {} {}",
                                    records.size(), study.records, study.records_name);
  if (!study.record_names.empty() && records.size() <= most_named) {
    for (const std::size_t record : records) {
      warning += (record == records.front() ? ": " : ", ") + study.record_names[record];
    }
  }
  result.warnings.push_back(warning);
}

constexpr double negligible_error = 1e-4;  // In any unit of a measurement.
constexpr double noticeably_worse = 1.05;

/// The sign test, at two standard deviations. A fit that starts from the truth can only lose a
/// little, and the median of a few records moves by more than that at random.
bool most_records_are_worse(const std::vector<double>& before,
                            const std::vector<double>& held_out) {
  int compared = 0;
  int lead = 0;
  for (std::size_t record = 0; record < held_out.size(); ++record) {
    if (const double sum = before[record] + held_out[record];
        std::isfinite(sum) && sum > negligible_error) {
      ++compared;
      lead += held_out[record] > noticeably_worse * before[record] ? 1 : -1;
    }
  }
  return compared > 0 && lead >= 2 * std::sqrt(compared);
}

}  // namespace

bool judge_constant(const Constant& constant, const FittedConstant& fitted, const ConstantEnd& end,
                    Calibration& result) {
  using Role = Constant::Role;
  if (end.held && end.reached == end.start) {
    if (constant.role != Role::refinement) {
      result.warnings.push_back(fmt::format("the data cannot determine {}: it is left at {:g}",
                                            fitted.key, fitted.value));
    }
    return false;
  }
  if (end.reached <= constant.bounds.lower || end.reached >= constant.bounds.upper) {
    const bool no_effect = end.reached == 0 && constant.role != Role::key;
    const bool expected = std::abs(end.reached - end.start) < 3 * end.prior_sigma;
    if (!no_effect && !expected) {
      result.doubt(fmt::format(
          "the data push {} to its {} bound, {:g}: check their units, frame and timing", fitted.key,
          end.reached <= constant.bounds.lower ? "lower" : "upper", fitted.value));
    }
    return false;
  }
  if (end.held) {
    result.warnings.push_back(
        fmt::format("the data cannot determine {}: they speak against {:g}, but {:.4g} is only "
                    "one value that fits",
                    fitted.key, fitted.before, fitted.value));
  }
  return !end.held;
}

void judge_fit(const Study& study, const Estimate& estimate, Calibration& result) {
  if (!estimate.converged) {
    result.doubt("the fit stopped at its iteration limit, before it had settled");
  }
  warn_of_outliers(study, estimate, result);
}

void judge_held_out(const Study& study, const RecordErrors& before, const RecordErrors& held_out,
                    Calibration& result) {
  constexpr double much_worse = 1.5;
  std::string worse;
  double product_of_ratios = 1;
  double worst_ratio = 0;
  for (std::size_t index = 0; index < result.errors.size(); ++index) {
    const FitError& error = result.errors[index];
    double ratio =
        std::max(error.held_out, negligible_error) / std::max(error.before, negligible_error);
    if (!std::isfinite(ratio)) {
      continue;
    }
    if (ratio > much_worse ||
        (ratio > noticeably_worse && most_records_are_worse(before[index], held_out[index]))) {
      worse += fmt::format("; {0}: {1:.3g} {3}, from {2:.3g} {3}", error.label, error.held_out,
                           error.before, error.unit);
    } else {
      ratio = std::min(ratio, 1.0);
    }
    product_of_ratios *= ratio;
    worst_ratio = std::max(worst_ratio, ratio);
  }
  const std::string warning =
      "on held-out data the fit is worse than the constants that it started from" + worse;
  // One error may grow a little where the others shrink by more.
  if (worst_ratio == 0) {
    result.warnings.push_back(
        fmt::format("a held-out error needs at least 2 different {}", study.records_name));
  } else if (product_of_ratios > noticeably_worse || worst_ratio > much_worse) {
    result.doubt(warning);
  } else if (!worse.empty()) {
    result.warnings.push_back(warning);
  }
}

}  // namespace ttserve
