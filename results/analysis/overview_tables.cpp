#include "results/analysis/overview_tables.hpp"

#include <algorithm>
#include <cmath>

#include "results/analysis/statistics.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

/// Of the valid cases. A file from before a figure was stored has it only for the planned stroke.
Spread flight_spread(const Run& run, const char* column, double factor = 1) {
  const std::string stage = run.stages().back();
  const auto of = [&](const std::string& group) {
    return run.numbers_where(stage + "/valid", group + '/' + column, factor);
  };
  std::vector<double> values = of(stage);
  const std::vector<double> valid = run.numbers(stage + "/valid");
  const auto known = std::ranges::count_if(values, [](double value) { return !std::isnan(value); });
  return spread_of(stage == "arm" && known < std::ranges::count(valid, 1) ? of("serve") : values);
}

struct Shortfall {
  std::string what;
  std::size_t cases = 0;
  std::size_t first_row = 0;

  void count(bool falls_short, std::size_t row) {
    if (falls_short && cases++ == 0) {
      first_row = row;
    }
  }
};

std::vector<Shortfall> shortfalls_of(const Run& run) {
  const std::string stage = run.stages().back();
  const std::vector<double> met = run.numbers_where(stage + "/valid", stage + "/met");
  const std::vector<double> landing_m = run.numbers(stage + "/landing_error_m");
  const std::vector<double> spin_rps = run.numbers(stage + "/spin_error_rps");
  const std::vector<double> budget_spent = run.numbers("serve/budget_spent");
  const std::vector<Target> targets = run.results->targets();
  const RequestTolerance& tolerance = run.setup().serve.tolerance;
  Shortfall landing{"the landing"};
  Shortfall spin{"the spin"};
  Shortfall budget{"any, with serve.budget spent"};
  std::vector<Shortfall> shortfalls;
  for (const Goal* goal : all_goals()) {
    shortfalls.push_back({std::string(goal->name)});
  }
  std::size_t row = 0;
  run.for_each_text(stage + "/missed_goals", [&](const std::string& missed) {
    if (met[row] == 0) {
      landing.count(landing_m[row] > tolerance.landing_m, row);
      spin.count(spin_rps[row] > tolerance.spin_rps_for(targets[row].spin_rps), row);
      budget.count(budget_spent[row] == 1, row);
      for (Shortfall& goal : shortfalls) {
        goal.count(missed.find(goal.what + ':') != std::string::npos, row);
      }
    }
    ++row;
  });
  shortfalls.insert(shortfalls.begin(), {landing, spin});
  std::ranges::stable_sort(shortfalls, std::greater(), &Shortfall::cases);
  shortfalls.push_back(budget);
  std::erase_if(shortfalls, [](const Shortfall& shortfall) { return shortfall.cases == 0; });
  return shortfalls;
}

}  // namespace

TextTable overview_table(std::span<const Run> runs) {
  TextTable table("overview", "The serves, median [P95]",
                  "The figures are of the valid serves. The peak is between the two bounces, the "
                  "flight from the hit to the landing, and the speed off the racket." +
                      ball_alone_note(runs));
  const bool any_scatter =
      std::ranges::any_of(runs, [](const Run& run) { return run.has("robustness"); });
  for (const Run& run : runs) {
    const std::string stage = run.stages().back();
    constexpr double centi = 100;
    table.row()
        .text("method", "Method", run.label)
        .percent("met_percent", "Met (%)", run.percent(stage + "/met"))
        .percent("valid_percent", "Valid (%)", run.percent(stage + "/valid"))
        .spread("peak_cm", "Peak (cm)", flight_spread(run, "peak_m", centi))
        .spread("net_clearance_cm", "Over the net (cm)",
                flight_spread(run, "net_clearance_m", centi))
        .spread("flight_time_s", "Flight (s)", flight_spread(run, "flight_time_s"))
        .spread("speed_m_s", "Speed (m/s)", flight_spread(run, "speed_m_s"));
    if (any_scatter) {
      table.percent("reliable_percent", "Valid under scatter (mean, %)",
                    run.has("robustness") ? mean(run.reliability_percent()) : absent);
    }
  }
  return table;
}

TextTable unmet_table(std::span<const Run> runs) {
  TextTable table("unmet", "Valid but not met", "A case may miss several things.");
  for (const Run& run : runs) {
    for (const Shortfall& shortfall : shortfalls_of(run)) {
      table.row()
          .text("method", "Method", run.label)
          .count("cases", "Cases", shortfall.cases)
          .count("first_case", "First", run.results->case_index(shortfall.first_row))
          .text("missed", "Missed", shortfall.what);
    }
  }
  return table;
}

}  // namespace ttserve
