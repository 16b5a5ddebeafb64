#include "results/analysis/comparison.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/differences.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// One column of both runs.
struct Paired {
  std::vector<double> before;
  std::vector<double> after;
};

/// With `failure` in place of the values of the cases that are not valid.
Paired valid_values(const Comparison& runs, const std::string& stage, const std::string& column,
                    double factor, double failure) {
  const auto read = [&](const Run& run) {
    return run.numbers_where(stage + "/valid", stage + '/' + column, factor, failure);
  };
  return {read(runs.before), read(runs.after)};
}

Paired all_values(const Comparison& runs, const std::string& column, double factor = 1) {
  return {runs.before.numbers(column, factor), runs.after.numbers(column, factor)};
}

/// Counts the cases that changed, and judges their balance, or else the loss that is given.
template <class Exceeds>
void judge(Measure& measure, const Paired& values, const Exceeds& is_worse,
           std::optional<double> lost_percent = std::nullopt) {
  for (std::size_t row = 0; row < values.before.size(); ++row) {
    measure.worse += is_worse(values.after[row], values.before[row]) ? 1 : 0;
    measure.better += is_worse(values.before[row], values.after[row]) ? 1 : 0;
  }
  const double balance = static_cast<double>(measure.worse) - static_cast<double>(measure.better);
  const double net_percent =
      lost_percent.value_or(100 * balance / static_cast<double>(values.before.size()));
  if (std::isnan(measure.tolerance_percent)) {
    measure.verdict = MeasureVerdict::not_judged;
  } else if (std::abs(net_percent) > measure.tolerance_percent) {
    measure.verdict = net_percent > 0 ? MeasureVerdict::regression : MeasureVerdict::better;
  } else {
    measure.verdict =
        values.before == values.after ? MeasureVerdict::same : MeasureVerdict::within_tolerance;
  }
}

Measure rate_measure(const std::string& stage, const char* name, const Paired& percents,
                     double tolerance_percent) {
  Measure measure{stage, name, mean(percents.before), mean(percents.after)};
  measure.tolerance_percent = tolerance_percent;
  judge(measure, percents, std::less());
  measure.p_value = mcnemar_p(measure.worse, measure.better);
  return measure;
}

/// The mean chance of a valid serve is the share of all tosses that succeed, so it may fall as far
/// as any other share.
Measure reliability_measure(const Comparison& runs, double tolerance_percent) {
  const Paired percents{runs.before.reliability_percent(), runs.after.reliability_percent()};
  Measure measure{"robustness", "valid_probability_percent", mean(percents.before),
                  mean(percents.after)};
  measure.tolerance_percent = tolerance_percent;
  judge(measure, percents, std::less(), measure.before - measure.after);
  measure.p_value = wilcoxon_p(percents.before, percents.after);
  return measure;
}

/// Less is better. A case has changed once it is past both margins together.
Measure size_measure(const std::string& stage, const char* name, const Paired& values,
                     double margin, double margin_percent, double tolerance_percent) {
  Measure measure{stage, name, percentile(values.before, 50), percentile(values.after, 50)};
  measure.tolerance_percent = tolerance_percent;
  judge(measure, values, [&](double value, double other) {
    return std::isfinite(other) && value - other > margin + std::abs(other) * margin_percent / 100;
  });
  measure.p_value = wilcoxon_p(values.before, values.after);
  return measure;
}

bool starts_with_any(const std::string& key, std::initializer_list<std::string_view> beginnings) {
  return std::any_of(beginnings.begin(), beginnings.end(),
                     [&](std::string_view beginning) { return key.starts_with(beginning); });
}

/// Costs can be set against each other only while they mean the same. An arm's cost follows from
/// its stroke, and so from nearly every key. The joint planner does not minimise the ball's cost,
/// and a user's method need not.
bool same_objective(const Comparison& runs, const std::string& stage) {
  if (runs.before.answers() || runs.after.answers() ||
      (stage == "serve" && (runs.before.plans_jointly() || runs.after.plans_jointly()))) {
    return false;
  }
  const std::vector<Difference>& keys = runs.differences;
  return std::all_of(keys.begin(), keys.end(), [&](const Difference& difference) {
    return stage == "serve" ? !starts_with_any(difference.key, {"serve.weights", "serve.spin_at"})
                            : starts_with_any(difference.key,
                                              {"arm.solver", "arm.integrator", "arm.max_iterations",
                                               "arm.tolerance", "replan.warm"});
  });
}

/// Whether "met" asks the same of both runs.
bool same_request(const std::vector<Difference>& keys) {
  return std::none_of(keys.begin(), keys.end(), [](const Difference& difference) {
    return starts_with_any(difference.key, {"serve.tolerance", "serve.spin_at"});
  });
}

/// Adds the shares of a group's outcomes that are valid, and that are met.
void add_outcome_rates(Comparison& comparison, const std::string& group, double lost_percent) {
  comparison.measures.push_back(rate_measure(
      group, "valid_percent", all_values(comparison, group + "/valid", 100), lost_percent));
  comparison.measures.push_back(
      rate_measure(group, "met_percent", all_values(comparison, group + "/met", 100),
                   same_request(comparison.differences) ? lost_percent : absent));
}

void add_measures(Comparison& comparison, const std::string& stage,
                  const RegressionTolerances& tolerances) {
  const auto add_rate = [&](const char* name, const Paired& percents) {
    comparison.measures.push_back(rate_measure(stage, name, percents, tolerances.lost_percent));
  };
  add_rate("converged_percent", all_values(comparison, stage + "/converged", 100));
  add_outcome_rates(comparison, stage, tolerances.lost_percent);
  add_rate("legal_percent", valid_values(comparison, stage, "legal", 100, 0));

  const auto sizes = [&](const char* column, double factor) {
    return valid_values(comparison, stage, column, factor, unbounded);
  };
  comparison.measures.push_back(size_measure(stage, "landing_error_mm",
                                             sizes("landing_error_m", milli), tolerances.landing_mm,
                                             0, tolerances.worse_percent));
  comparison.measures.push_back(size_measure(stage, "spin_error_rps", sizes("spin_error_rps", 1),
                                             tolerances.spin_rps, 0, tolerances.worse_percent));
  comparison.measures.push_back(
      size_measure(stage, "cost", sizes(stage == "serve" ? "rollout_cost" : "cost", 1), 0,
                   tolerances.cost_percent,
                   same_objective(comparison, stage) ? tolerances.worse_percent : absent));
}

/// Giving up early must not look fast: a run that fails where the other succeeds is charged the
/// longest time of either. Cases that neither run attempted are left out.
Paired charged_times_ms(const Paired& times_ms, const Paired& valid) {
  const double longest_ms =
      std::fmax(percentile(times_ms.before, 100), percentile(times_ms.after, 100));
  Paired charged;
  for (std::size_t row = 0; row < valid.before.size(); ++row) {
    const double before = valid.before[row] < valid.after[row] ? longest_ms : times_ms.before[row];
    const double after = valid.after[row] < valid.before[row] ? longest_ms : times_ms.after[row];
    if (std::isfinite(before + after)) {
      charged.before.push_back(before);
      charged.after.push_back(after);
    }
  }
  return charged;
}

TimeMeasure time_measure(const Comparison& runs, const std::string& stage,
                         const RegressionTolerances& tolerances) {
  const Paired times_ms = all_values(runs, stage + "/solve_time_s", milli);
  const Paired charged = charged_times_ms(times_ms, all_values(runs, stage + "/valid"));
  const double median_before_ms = percentile(times_ms.before, 50);
  const double median_after_ms = percentile(times_ms.after, 50);
  const double shift_ms = std::fmin(median_before_ms, median_after_ms);
  TimeMeasure measure{stage,
                      shift_ms,
                      shifted_geometric_mean(charged.before, shift_ms),
                      shifted_geometric_mean(charged.after, shift_ms),
                      bootstrap_ratio(charged.before, charged.after, shift_ms),
                      median_after_ms / median_before_ms};
  if (tolerances.time_ratio && !std::isnan(measure.ratio.value)) {
    if (measure.ratio.low > *tolerances.time_ratio) {
      measure.verdict = MeasureVerdict::regression;
    } else {
      measure.verdict =
          measure.ratio.high < 1 ? MeasureVerdict::better : MeasureVerdict::within_tolerance;
    }
  }
  return measure;
}

/// A change of validity ranks above one of `met`, and a loss above a gain. Below them all is the
/// relative change, which is less than 1.
double size_of_change(const CaseFigures& before, const CaseFigures& after) {
  if (before.valid != after.valid) {
    return before.valid ? 5 : 4;
  }
  if (before.met != after.met) {
    return before.met ? 3 : 2;
  }
  const auto relative = [](double a, double b, double floor) {
    return std::abs(a - b) / (a + b + floor);
  };
  // A landing error of a few millimetres comes and goes; one of centimetres is news.
  constexpr double small_error_mm = 20;
  return std::fmax(
      0, std::fmax(relative(before.cost, after.cost, 0),
                   relative(before.landing_error_mm, after.landing_error_mm, small_error_mm)));
}

std::vector<ChangedCase> most_changed_cases(const Comparison& runs, const std::string& stage,
                                            std::size_t most) {
  const Paired valid = all_values(runs, stage + "/valid");
  const Paired met = all_values(runs, stage + "/met");
  const Paired cost = valid_values(runs, stage, "rollout_cost", 1, absent);
  const Paired error_mm = valid_values(runs, stage, "landing_error_m", milli, absent);
  const auto case_at = [&](std::size_t row) {
    return ChangedCase{
        row,
        {valid.before[row] != 0, cost.before[row], error_mm.before[row], met.before[row] != 0},
        {valid.after[row] != 0, cost.after[row], error_mm.after[row], met.after[row] != 0}};
  };
  constexpr double rounding = 1e-6;
  std::vector<std::pair<double, std::size_t>> ranked;
  for (std::size_t row = 0; row < valid.before.size(); ++row) {
    const ChangedCase each = case_at(row);
    if (const double change = size_of_change(each.before, each.after); change > rounding) {
      ranked.emplace_back(-change, row);
    }
  }
  std::vector<ChangedCase> changed(std::min(most, ranked.size()));
  std::partial_sort(ranked.begin(), ranked.begin() + changed.size(), ranked.end());
  for (std::size_t place = 0; place < changed.size(); ++place) {
    changed[place] = case_at(ranked[place].second);
  }
  return changed;
}

void add_build_differences(std::vector<Difference>& found, const Provenance& before,
                           const Provenance& after) {
  const std::vector<Difference> builds = build_differences(before, after);
  found.insert(found.end(), builds.begin(), builds.end());
  if (before.cpu != after.cpu) {
    found.push_back({"cpu", before.cpu, after.cpu});
  }
  if (before.threads != after.threads) {
    found.push_back({"threads", std::to_string(before.threads), std::to_string(after.threads)});
  }
}

std::string method_names(const std::vector<Run>& runs) {
  return fmt::format("{} has {}", runs.front().results->path(),
                     joined(runs.front().results->methods()));
}

}  // namespace

std::vector<std::string> Comparison::regressions() const {
  std::vector<std::string> names;
  for (const Measure& measure : measures) {
    if (measure.verdict == MeasureVerdict::regression) {
      names.push_back(measure.stage + '/' + measure.name);
    }
  }
  for (const TimeMeasure& time : times) {
    if (time.verdict == MeasureVerdict::regression) {
      names.push_back(time.stage + "/time");
    }
  }
  return names;
}

std::vector<std::pair<Run, Run>> pair_runs(const std::vector<Run>& before,
                                           const std::vector<Run>& after) {
  std::vector<std::pair<Run, Run>> namesakes;
  std::vector<std::pair<Run, Run>> others;
  for (const Run& old_run : before) {
    for (const Run& new_run : after) {
      (old_run.method == new_run.method ? namesakes : others).emplace_back(old_run, new_run);
    }
  }
  const bool one_side_single = before.size() == 1 || after.size() == 1;
  const bool one_file = before.front().results == after.front().results;
  if (one_side_single && !others.empty() && (one_file || namesakes.empty())) {
    return others;
  }
  if (namesakes.empty()) {
    throw InputError(fmt::format("the files share no method: {} and {}; choose with FILE.h5:METHOD",
                                 method_names(before), method_names(after)));
  }
  return namesakes;
}

Comparison compare_runs(const Run& before, const Run& after, const RegressionTolerances& tolerances,
                        std::size_t most_changed) {
  if (const auto mismatch = case_mismatch(before, after)) {
    throw InputError("these are not the same cases: " + *mismatch);
  }
  if (before.size() == 0) {
    throw InputError(before.results->path() + " holds no cases to compare");
  }
  Comparison comparison{before, after, differences(before.keys_json(), after.keys_json())};
  const std::vector<std::string> stages = after.has("arm") ? before.stages() : after.stages();
  for (const std::string& stage : stages) {
    add_measures(comparison, stage, tolerances);
    comparison.times.push_back(time_measure(comparison, stage, tolerances));
  }
  if (before.has("robustness") && after.has("robustness")) {
    comparison.measures.push_back(reliability_measure(comparison, tolerances.lost_percent));
  }
  if (before.has("correction") && after.has("correction")) {
    add_outcome_rates(comparison, "correction/corrected", tolerances.lost_percent);
  }
  comparison.changed = most_changed_cases(comparison, stages.back(), most_changed);
  add_build_differences(comparison.differences, before.results->provenance(),
                        after.results->provenance());
  return comparison;
}

}  // namespace ttserve
