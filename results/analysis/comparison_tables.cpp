#include "results/analysis/comparison_tables.hpp"

#include <fmt/format.h>

#include <array>

#include "results/analysis/escaping.hpp"
#include "scenarios/differences.hpp"
#include "scenarios/text/words.hpp"

namespace ttserve {
namespace {

std::string verdict_word(MeasureVerdict verdict) {
  constexpr std::array words{"same", "within tolerance", "better", "regression", "not judged"};
  return words.at(static_cast<std::size_t>(verdict));
}

TextTable& begin_pair_row(TextTable& table, const Comparison& comparison) {
  const std::string& before = comparison.before.method;
  const std::string& after = comparison.after.method;
  return table.row().text("method", "Method", before == after ? after : before + " -> " + after);
}

void add_measure_rows(TextTable& table, const Comparison& comparison) {
  for (const Measure& measure : comparison.measures) {
    begin_pair_row(table, comparison)
        .text("stage", "Stage", measure.stage)
        .text("measure", "Measure", measure.name)
        .number("old", "Old", measure.before)
        .number("new", "New", measure.after)
        .count("worse", "Worse (cases)", measure.worse)
        .count("better", "Better (cases)", measure.better)
        .number("tolerance", "Tolerated (net cases)",
                std::floor(measure.tolerance_percent * comparison.after.size() / 100))
        .number("p_value", "p", measure.p_value)
        .text("verdict", "Verdict", verdict_word(measure.verdict));
  }
}

void add_time_rows(TextTable& table, const Comparison& comparison) {
  for (const TimeMeasure& time : comparison.times) {
    begin_pair_row(table, comparison)
        .text("stage", "Stage", time.stage)
        .number("old_ms", "Old (ms)", time.before_ms)
        .number("new_ms", "New (ms)", time.after_ms)
        .number("shift_ms", "Shift (ms)", time.shift_ms)
        .number("ratio", "New / old", time.ratio.value)
        .number("ratio_low", "From (95 %)", time.ratio.low)
        .number("ratio_high", "To (95 %)", time.ratio.high)
        .number("median_ratio", "Of medians", time.median_ratio)
        .text("verdict", "Verdict", verdict_word(time.verdict));
  }
}

void add_difference_rows(TextTable& table, const Comparison& comparison) {
  for (const Difference& difference : comparison.differences) {
    begin_pair_row(table, comparison)
        .text("key", "Key", difference.key)
        .text("old", "Old", difference.before)
        .text("new", "New", difference.after);
  }
}

std::string rerun_command(const Run& run, std::size_t row) {
  if (run.answers()) {
    return "-";
  }
  const std::string& path = run.results->path();
  return fmt::format("ttserve sweep {} --case {} --method {} --log",
                     shell_word(path.starts_with('-') ? "./" + path : path),
                     run.results->case_index(row), shell_word(run.method));
}

const char* change_word(bool before, bool after) {
  if (before == after) {
    return "kept";
  }
  return before ? "lost" : "gained";
}

void add_changed_rows(TextTable& table, const Comparison& comparison) {
  for (const auto& [row, before, after] : comparison.changed) {
    begin_pair_row(table, comparison)
        .count("case", "Case", comparison.after.results->case_index(row))
        .text("validity", "Validity", change_word(before.valid, after.valid))
        .text("met", "Met", before.met || after.met ? change_word(before.met, after.met) : "no")
        .number("old_cost", "Cost (old)", before.cost)
        .number("new_cost", "Cost (new)", after.cost)
        .number("old_landing_error_mm", "Landing (old, mm)", before.landing_error_mm)
        .number("new_landing_error_mm", "Landing (new, mm)", after.landing_error_mm)
        .text("command", "Rerun it with", rerun_command(comparison.after, row));
  }
}

void add_verdict_row(TextTable& table, const Comparison& comparison) {
  const std::vector<std::string> regressions = comparison.regressions();
  begin_pair_row(table, comparison)
      .text("old", "Old", comparison.before.results->path())
      .text("new", "New", comparison.after.results->path())
      .count("cases", "Cases", comparison.after.size())
      .text("verdict", "Verdict", regressions.empty() ? "pass" : "regression")
      .text("regressions", "Regressions", joined(regressions));
  if (comparison.before.has("arm") != comparison.after.has("arm")) {
    table.note = "Where only one run has an arm, only the ball is compared.";
  }
  if (const std::string alone = ball_alone_note(std::array{comparison.before, comparison.after});
      !alone.empty() && table.note.find(alone.substr(1)) == std::string::npos) {
    table.note += table.note.empty() ? alone.substr(1) : alone;
  }
  for (const char* group : {"robustness", "correction"}) {
    if (comparison.before.has(group) != comparison.after.has(group) &&
        table.note.find(group) == std::string::npos) {
      table.note += fmt::format("{}Only one run has a {}, so that is not compared.",
                                table.note.empty() ? "" : " ", group);
    }
  }
}

std::string measures_note(const RegressionTolerances& tolerances) {
  return fmt::format(
      "Rates (p by McNemar) and medians (p by Wilcoxon). A case is worse if it fails, or by over "
      "{} mm, {} rps or {} % of its cost.",
      tolerances.landing_mm, tolerances.spin_rps, tolerances.cost_percent);
}

std::string time_note(const RegressionTolerances& tolerances) {
  return "Shifted geometric means; a case that only one run fails is charged the longest time. " +
         (tolerances.time_ratio ? fmt::format("The ratio may reach {}.", *tolerances.time_ratio)
                                : "Judged only with --max-time-ratio.");
}

}  // namespace

std::vector<TextTable> comparison_tables(std::span<const Comparison> comparisons,
                                         const RegressionTolerances& tolerances,
                                         const std::string& table_name) {
  std::vector<TextTable> tables;
  std::vector<std::string> names;
  const auto add = [&](TextTable table, void (*add_rows)(TextTable&, const Comparison&)) {
    for (const Comparison& comparison : comparisons) {
      add_rows(table, comparison);
    }
    names.push_back(table.name);
    tables.push_back(std::move(table));
  };
  add({"measures", "Answers", measures_note(tolerances)}, add_measure_rows);
  add({"time", "Solve time", time_note(tolerances)}, add_time_rows);
  add({"differences", "Differences of scenario and build"}, add_difference_rows);
  add({"changed", "Cases that changed most"}, add_changed_rows);
  add({"verdict", "Verdict"}, add_verdict_row);
  if (!table_name.empty()) {
    return {tables[place_of_table(names, table_name)]};
  }
  return tables;
}

}  // namespace ttserve
