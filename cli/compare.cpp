#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "cli/command.hpp"
#include "cli/scenario_arguments.hpp"
#include "cli/table_arguments.hpp"
#include "results/analysis/comparison_tables.hpp"
#include "results/analysis/escaping.hpp"

namespace ttserve {
namespace {

struct CompareArguments {
  std::string before;
  std::string after;
  TableArguments output;
  RegressionTolerances tolerances;
  int most_changed = 10;
};

void warn_of_unpaired(const std::vector<Run>& runs, const std::vector<Comparison>& comparisons) {
  for (const Run& run : runs) {
    if (std::none_of(comparisons.begin(), comparisons.end(), [&](const Comparison& comparison) {
          return comparison.before.label == run.label || comparison.after.label == run.label;
        })) {
      fmt::print(stderr, "ttserve: {} has no counterpart, and is not compared\n",
                 terminal_text(run.label));
    }
  }
}

Exit run_compare(const CompareArguments& given) {
  const std::vector<RunName> names{RunName(given.before), RunName(given.after)};
  const auto sides = open_runs(names);
  std::vector<Comparison> comparisons;
  bool regressed = false;
  for (const auto& [before, after] : pair_runs(sides[0], sides[1])) {
    comparisons.push_back(compare_runs(before, after, given.tolerances, given.most_changed));
    regressed = regressed || !comparisons.back().regressions().empty();
  }
  if (names[0].method.empty() && names[1].method.empty()) {
    warn_of_unpaired(sides[0], comparisons);
    warn_of_unpaired(sides[1], comparisons);
  }
  given.output.print(comparison_tables(comparisons, given.tolerances, given.output.table));
  print_warnings(stored_fit_warnings({given.before, given.after}));
  return regressed ? Exit::answer_is_no : Exit::done;
}

Command::Run declare_compare(Arguments& arguments) {
  const auto given = std::make_shared<CompareArguments>();
  arguments.add("old", given->before, "The results to measure against")
      .required()
      .shown_as("OLD.h5[:METHOD]");
  arguments.add("new", given->after, "The results to judge. Methods are paired by name")
      .required()
      .shown_as("NEW.h5[:METHOD]");
  given->output.declare(arguments, "measures, time, differences, changed, verdict");
  const auto tolerance = [&](const char* option, double& value, const char* unit,
                             const char* help) {
    arguments.add(option, value, fmt::format("{} (default {})", help, value))
        .between(0, 1e9)
        .shown_as(unit);
  };
  RegressionTolerances& tolerances = given->tolerances;
  tolerance("--max-lost", tolerances.lost_percent, "PERCENT",
            "Net share of the cases that may stop being converged, valid, met or legal, and the "
            "fall in the mean probability of a valid serve");
  tolerance("--max-worse", tolerances.worse_percent, "PERCENT",
            "Net share of the cases in which an error or a cost may get worse");
  tolerance("--landing-margin", tolerances.landing_mm, "MM",
            "A landing error that grows by more than this is worse");
  tolerance("--spin-margin", tolerances.spin_rps, "RPS", "The same for a spin error");
  tolerance("--cost-margin", tolerances.cost_percent, "PERCENT", "The same for a cost");
  arguments
      .add("--max-time-ratio", tolerances.time_ratio,
           "Judge time too: fail if new over old is above this, with 95 % confidence")
      .between(0, 1e9)
      .shown_as("RATIO");
  arguments.add("--limit", given->most_changed, "List this many changed cases (default 10)")
      .between(0, 1e9)
      .shown_as("N");
  return [given] { return run_compare(*given); };
}

const Command compare_command{
    "compare", "Compare two runs case by case; exit status 1 on a regression",
    "ttserve compare before.h5 after.h5\n"
    "  ttserve compare sweep.h5:fs-root sweep.h5:et-ss --max-time-ratio 1.1",
    declare_compare};

}  // namespace
}  // namespace ttserve
