#include "results/analysis/trial_tables.hpp"

#include <algorithm>
#include <cmath>

#include "results/analysis/method_tables.hpp"

namespace ttserve {
namespace {

/// Of all that the trial planned again: the ball, the arm or both.
std::vector<double> update_times_ms(const Run& run, const ReplanTrial& trial) {
  if (!run.has("arm")) {
    return run.numbers("serve/solve_time_s", milli);
  }
  std::vector<double> times_ms = run.numbers("arm/solve_time_s", milli);
  if (!trial.keep_stroke) {
    const std::vector<double> serve_ms = run.numbers("serve/solve_time_s", milli);
    std::transform(times_ms.begin(), times_ms.end(), serve_ms.begin(), times_ms.begin(),
                   [](double arm, double serve) { return std::isnan(arm) ? serve : arm + serve; });
  }
  return times_ms;
}

void add_arm_residuals(TextTable& table, const Run& run) {
  const auto add = [&](const char* key, const char* heading, const char* column, double factor) {
    table.spread(key, heading, run.has("arm") ? spread_of(run.numbers(column, factor)) : Spread{});
  };
  add("position_residual_mm", "Racket-position residual (mm)", "arm/position_residual_m", milli);
  add("velocity_residual_m_s", "Racket-velocity residual (m/s)", "arm/velocity_residual_m_s", 1);
  add("normal_residual", "Racket-normal residual", "arm/normal_residual", 1);
  add("range_violation_rad", "Joint-limit violation (rad)", "arm/range_violation_rad", 1);
  add("speed_violation_rad_s", "Velocity-limit violation (rad/s)", "arm/speed_violation_rad_s", 1);
  add("torque_violation_nm", "Torque-limit violation (N m)", "arm/torque_violation_nm", 1);
}

std::string_view largest_error_source(const Run& run) {
  const ColumnReader spreads = run.results->reader(run.method, "robustness/spread_m");
  std::string_view largest;
  double largest_m = 0;
  for (std::size_t source = 0; source < error_sources.size(); ++source) {
    const double median_m = percentile(row_values(spreads, source), 50);
    if (median_m > largest_m) {
      largest = error_sources[source];
      largest_m = median_m;
    }
  }
  return largest;
}

/// How far each trial's ball lands from its plan's. One that does not land is infinitely far, and a
/// case with no valid plan has no trial.
std::vector<double> scatter_mm(const Run& run, const std::string& group) {
  std::vector<double> distances_mm = run.numbers_where("arm/valid", "arm/valid");
  const std::vector<double> planned_m = run.results->numbers(run.method, "arm/landing_m");
  const std::vector<double> landed_m = run.results->numbers(run.method, group + "/landing_m");
  for (std::size_t row = 0; row < distances_mm.size(); ++row) {
    if (!std::isnan(distances_mm[row])) {
      const double distance_m = (Vec2(&landed_m[2 * row]) - Vec2(&planned_m[2 * row])).norm();
      distances_mm[row] = std::isnan(distance_m) ? unbounded : milli * distance_m;
    }
  }
  return distances_mm;
}

/// Of the trials that land both ways, so that neither figure gains from a miss.
double paired_rms(const std::vector<double>& values, const std::vector<double>& others) {
  std::vector<double> squares(values.size());
  std::transform(values.begin(), values.end(), others.begin(), squares.begin(),
                 [](double value, double other) {
                   return std::isfinite(value + other) ? value * value : absent;
                 });
  return std::sqrt(mean(squares));
}

void add_correction(TextTable& table, const Run& run) {
  const auto of_trials = [&](const std::string& column, double factor) {
    return run.numbers_where("arm/valid", "correction/" + column, factor);
  };
  const auto percent = [&](const char* column) { return mean(of_trials(column, 100)); };
  const std::vector<double> planned = run.numbers("arm/valid");
  const std::vector<double> without_mm = scatter_mm(run, "correction/uncorrected");
  const std::vector<double> with_mm = scatter_mm(run, "correction/corrected");
  const std::vector<double> times_ms = of_trials("solve_time_s", milli);
  const ReplanTrial trial = run.setup().replan.value_or(ReplanTrial());
  table.row()
      .text("method", "Method", run.label)
      .number("lead_ms", "Before the hit (ms)", milli * trial.lead_s.value_or(absent))
      .count("trials", "Tosses", std::count(planned.begin(), planned.end(), 1))
      .spread("uncorrected_scatter_mm", "Scatter without (mm)", spread_of(without_mm))
      .spread("corrected_scatter_mm", "Scatter with (mm)", spread_of(with_mm))
      .number("uncorrected_rms_mm", "RMS without (mm)", paired_rms(without_mm, with_mm))
      .number("corrected_rms_mm", "RMS with (mm)", paired_rms(with_mm, without_mm))
      .percent("uncorrected_valid_percent", "Valid without (%)", percent("uncorrected/valid"))
      .percent("corrected_valid_percent", "Valid with (%)", percent("corrected/valid"))
      .percent("uncorrected_met_percent", "Met without (%)", percent("uncorrected/met"))
      .percent("corrected_met_percent", "Met with (%)", percent("corrected/met"))
      .percent("applied_percent", "Applied (%)", percent("applied"))
      .spread("iterations", "Iterations", spread_of(of_trials("iterations", 1)))
      .number("time_median_ms", "Time, median (ms)", percentile(times_ms, 50))
      .number("time_p99_ms", "Time, P99 (ms)", percentile(times_ms, 99));
}

}  // namespace

TextTable replan_table(std::span<const Run> runs) {
  TextTable table("replan", "Replanning for a moved hit point, median [P95]",
                  "Of all cases, converged or not.");
  table.transposed = true;
  const bool any_arm =
      std::any_of(runs.begin(), runs.end(), [](const Run& run) { return run.has("arm"); });
  for (const Run& run : runs) {
    const std::optional<ReplanTrial>& trial = run.setup().replan;
    if (!trial || trial->lead_s) {
      continue;
    }
    const std::string stage = run.stages().back();
    const std::vector<double> times_ms = update_times_ms(run, *trial);
    table.row()
        .text("method", "Method", run.label)
        .number("hit_point_sigma_mm", "Moved by, per axis (mm)", milli * trial->hit_point_sigma_m)
        .spread("update_time_ms", "Update time (ms)", spread_of(times_ms))
        .number("update_time_mean_ms", "Its mean (ms)", mean(times_ms))
        .number("update_time_deviation_ms", "Its standard deviation (ms)",
                standard_deviation(times_ms))
        .spread("iterations", "Iterations", iteration_spread(run, stage))
        .percent("converged_percent", "Converged (%)", run.percent(stage + "/converged"))
        .percent("valid_percent", "Valid (%)", run.percent(stage + "/valid"))
        .percent("met_percent", "Met (%)", run.percent(stage + "/met"));
    if (any_arm) {
      add_arm_residuals(table, run);
    }
  }
  return table;
}

TextTable robustness_table(std::span<const Run> runs) {
  TextTable table("robustness", "Under scatter, median [P95]",
                  "A case with no valid plan fails every time. The axes are those of the landing's "
                  "1-sigma ellipse.");
  for (const Run& run : runs) {
    if (!run.has("robustness")) {
      continue;
    }
    std::vector<double> failing_percent = run.reliability_percent();
    for (double& percent : failing_percent) {
      percent = 100 - percent;
    }
    const auto axis_mm = [&](std::size_t axis) {
      const Spread axis_m =
          spread_of(row_values(run.results->reader(run.method, "robustness/ellipse_axes_m"), axis));
      return Spread{milli * axis_m.median, milli * axis_m.p95};
    };
    table.row()
        .text("method", "Method", run.label)
        .percent("failing_mean_percent", "Failing (mean, %)", mean(failing_percent))
        .spread("failing_percent", "Failing (%)", spread_of(failing_percent))
        .spread("major_axis_mm", "Major semi-axis (mm)", axis_mm(0))
        .spread("minor_axis_mm", "Minor semi-axis (mm)", axis_mm(1))
        .text("largest_source", "Largest source", std::string(largest_error_source(run)));
  }
  return table;
}

TextTable correction_table(std::span<const Run> runs) {
  TextTable table("correction", "Without and with the correction in flight, median [P95]",
                  "One scattered toss per valid plan. Scatter is the distance from the planned "
                  "landing, infinite for a ball that does not land; the RMS is of the tosses that "
                  "land both ways.");
  table.transposed = true;
  for (const Run& run : runs) {
    if (run.has("correction")) {
      add_correction(table, run);
    }
  }
  return table;
}

}  // namespace ttserve
