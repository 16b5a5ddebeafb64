#include <fmt/format.h>

#include <iostream>
#include <memory>

#include "batch/fitting.hpp"
#include "cli/command.hpp"
#include "cli/measurement_arguments.hpp"
#include "results/analysis/table_formats.hpp"
#include "results/files/output_file.hpp"

namespace ttserve {
namespace {

struct FitCommandLine : MeasurementArguments {
  std::string subject;
  std::vector<std::string> data;
  TrackerOptions tracker;
  std::string output;
  bool force = false;
};

void print_calibration(const Calibration& calibration) {
  std::vector<TextTable> tables{
      {"constants", fmt::format("Constants (records fitted: {})", calibration.records)},
      {"errors", "Median errors",
       "Held out: each record is predicted by a fit that did not see it."}};
  for (const FittedConstant& constant : calibration.constants) {
    tables[0]
        .row()
        .text("key", "Key",
              constant.is_key ? constant.key : fmt::format("{} ({})", constant.key, constant.unit))
        .text("before", "Before", fmt::format("{:.5g}", constant.before))
        .text("value", "Fitted", fmt::format("{:.5g}", constant.value))
        .number("standard_error", "Standard error", constant.standard_error);
  }
  for (const FitError& error : calibration.errors) {
    tables[1]
        .row()
        .text("error", "Error", fmt::format("{} ({})", error.label, error.unit))
        .number("before", "Before", error.before)
        .number("fitted", "Fitted", error.fitted)
        .number("held_out", "Held out", error.held_out);
  }
  write_tables(std::cout, tables, TableFormat::table);
  for (const std::string& warning : calibration.warnings) {
    fmt::print(stderr, "Warning: {}\n", warning);
  }
}

Exit run_fit(const FitCommandLine& line) {
  OutputFile output(line.output, replace_if(line.force));
  FitRequest request{line.subject,          line.data,   line.named_scenario(), line.method,
                     line.velocity_delay_s, line.tracker};
  if (!request.scenario && line.subject == "landings") {
    request.overrides = line.scenario.overrides;
  } else if (!request.scenario && !line.scenario.overrides.empty()) {
    request.scenario = line.scenario.load();
  }
  check_not_inputs(line.output, fit_inputs(request));
  const FitResult result = fit_files(request);
  output.commit(result.scenario_json);
  print_calibration(result.calibration);
  fmt::print(stderr, "Wrote {}\n", line.output);
  return Exit::done;
}

Command::Run declare_fit(Arguments& arguments) {
  const auto line = std::make_shared<FitCommandLine>();
  arguments
      .add("subject", line->subject,
           "table: restitution, from speed_before_m_s and speed_after_m_s, or drop_height_m and "
           "rebound_height_m\n"
           "flights: air and table, from time_s, x_m, y_m, z_m, or a tracker's export\n"
           "serves: air and table, from the columns of `simulate` with measured bounces\n"
           "racket: a rubber, from v_in_*, v_out_*, spin_before_* and spin_after_*\n"
           "landings: the whole cell, from pairs of a results file and a table with case, "
           "landing_x_m, landing_y_m, or from the logs of replay --tracker")
      .required()
      .one_of({"table", "flights", "serves", "racket", "landings"});
  arguments
      .add("data", line->data,
           "Tables of measurements, or folders of them. For landings: FILE.h5[:METHOD] "
           "LANDINGS.csv ..., or LOG.h5 ...")
      .required()
      .shown_as("DATA.csv...");
  arguments.add("-o,--output", line->output, "The scenario with the fitted constants")
      .required()
      .shown_as("SCENARIO.json");
  line->declare(arguments);
  arguments
      .add("--marker", line->tracker.marker, "The ball, where a tracker's file has several markers")
      .shown_as("NAME");
  arguments.add("--time-column", line->tracker.time_column, "Where it has several times")
      .shown_as("NAME");
  arguments.add("--up", line->tracker.up, "Its upward axis; by default gravity tells")
      .one_of({"x", "y", "z", "-x", "-y", "-z"})
      .shown_as("AXIS");
  arguments.add("--unit", line->tracker.unit, "Its unit of length, where it states none")
      .one_of({"m", "cm", "mm"})
      .shown_as("m|cm|mm");
  arguments.add("--rate", line->tracker.rate_hz, "Its frames per second, where it has no times")
      .between(1, 1e5)
      .shown_as("HZ");
  arguments.flag("--force", line->force, "Replace the output");
  return [line] { return run_fit(*line); };
}

const Command fit_command{"fit", "Fit the model's constants to measurements, and write a scenario",
                          "ttserve fit serves measured.csv --scenario cell -o my-cell.json",
                          declare_fit};

}  // namespace
}  // namespace ttserve
