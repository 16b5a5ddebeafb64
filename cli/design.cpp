#include "batch/design/design.hpp"

#include <fmt/format.h>

#include <iostream>
#include <memory>
#include <optional>

#include "batch/batch.hpp"
#include "batch/progress.hpp"
#include "cli/command.hpp"
#include "cli/scenario_arguments.hpp"
#include "cli/sweep_signals.hpp"
#include "results/analysis/escaping.hpp"
#include "results/analysis/table_formats.hpp"
#include "results/files/output_file.hpp"

namespace ttserve {
namespace {

struct DesignArguments {
  ScenarioArguments scenario;
  DesignRequest request{.threads = available_threads()};
  std::optional<std::int64_t> seed;
  std::optional<double> effort;
  std::string output;
  bool force = false;
};

Design design_with_progress(const Scenario& scenario, DesignRequest request) {
  constexpr std::size_t steps = 1000;
  Progress progress(stderr, 0, steps, Progress::Counts::hidden);
  request.on_progress = [&](double share) {
    progress.update(static_cast<std::size_t>(share * steps));
  };
  Design design = design_cell(scenario, request, stop_on_first_signal());
  if (!design.interrupted) {
    progress.update(steps);
  }
  return design;
}

Exit run_design(DesignArguments given) {
  if (given.seed) {
    given.scenario.overrides.push_back(fmt::format("design.seed={}", *given.seed));
  }
  if (given.effort) {
    given.scenario.overrides.push_back(fmt::format("design.effort={}", *given.effort));
  }
  const Scenario scenario = given.scenario.load();
  check_not_inputs(given.output, scenario.files_read);
  check_output_path(given.output, replace_if(given.force));
  const Design design = design_with_progress(scenario, given.request);
  // First the tables, so that the work is not lost with a file that cannot be written.
  write_tables(std::cout, design.tables, TableFormat::table);
  OutputFile(given.output, replace_if(given.force)).commit(design.scenario_json);
  fmt::print(stderr, "{} {}. To see the cell: ttserve report {} -o design.html\n",
             design.interrupted ? "Interrupted. Wrote the best cell so far to" : "Wrote",
             given.output, shell_word(given.output));
  return design.interrupted ? Exit::interrupted : Exit::done;
}

Command::Run declare_design(Arguments& arguments) {
  const auto given = std::make_shared<DesignArguments>();
  given->scenario.declare(arguments).required();
  arguments.add("-o,--output", given->output, "The scenario with the chosen cell in place")
      .required()
      .shown_as("SCENARIO.json");
  arguments.add("--method", given->request.method, "Which of the scenario's methods plans")
      .shown_as("NAME");
  arguments.add("--effort", given->effort, "Search so many times as long (default 1)")
      .between(0.001, 1000)
      .shown_as("FACTOR");
  arguments.add("--seed", given->seed, "Of the search (default 1)").between(0, 1e18).shown_as("N");
  arguments.add("--threads", given->request.threads, "By default, one per core")
      .between(1, 1024)
      .shown_as("N");
  arguments.flag("--force", given->force, "Replace an existing output");
  return [given] { return run_design(*given); };
}

const Command design_command{
    "design", "Find the places of robot, launcher and racket that meet the most requests",
    "ttserve design player --set targets.file=our-serves.csv -o our-cell.json", declare_design};

}  // namespace
}  // namespace ttserve
