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

/// One error may grow a little where the others shrink by more.
void judge_held_out(const Study& study, Calibration& result) {
  constexpr double negligible = 1e-4;  // In any unit of a measurement.
  constexpr double noticeably_worse = 1.05;
  constexpr double much_worse = 1.5;
  std::string worse;
  double product_of_ratios = 1;
  double worst_ratio = 0;
  for (const FitError& error : result.errors) {
    const double ratio = std::max(error.held_out, negligible) / std::max(error.before, negligible);
    if (ratio > 1) {
      worse += fmt::format("; {0}: {1:.3g} {3}, from {2:.3g} {3}", error.label, error.held_out,
                           error.before, error.unit);
    }
    if (std::isfinite(ratio)) {
      product_of_ratios *= ratio;
      worst_ratio = std::max(worst_ratio, ratio);
    }
  }
  const std::string warning =
      fmt::format("on held-out data the fit is {} than the constants that it started from{}",
                  worse.empty() ? "no better" : "worse", worse);
  if (worst_ratio == 0) {
    result.warnings.push_back(
        fmt::format("a held-out error needs at least 2 different {}", study.records_name));
  } else if (product_of_ratios > noticeably_worse || worst_ratio > much_worse) {
    result.doubt(warning);
  } else if (worst_ratio > noticeably_worse || product_of_ratios >= 1) {
    result.warnings.push_back(warning);
  }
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
  judge_held_out(study, result);
}

}  // namespace ttserve
