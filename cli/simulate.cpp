#include <fmt/format.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>

#include "batch/simulation.hpp"
#include "cli/command.hpp"
#include "cli/measurement_arguments.hpp"
#include "results/analysis/run.hpp"
#include "results/files/output_file.hpp"
#include "scenarios/measurements/fitted_scenario.hpp"
#include "scenarios/measurements/measurements.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

struct SimulateCommandLine : MeasurementArguments {
  std::string states;
  std::string path;
  double step_s = 0.005;
  std::optional<int> threads;
  bool force = false;
};

/// Prints a text per index in order, made in parallel a block at a time to bound the memory.
void print_in_order(std::ostream& out, const std::string& name, std::size_t count, int threads,
                    const std::function<std::string(std::size_t)>& text_of) {
  constexpr std::size_t block = 512;
  tbb::task_arena arena(threads);
  std::vector<std::string> texts(block);
  for (std::size_t first = 0; first < count && out; first += block) {
    const std::size_t size = std::min(block, count - first);
    arena.execute([&] {
      tbb::parallel_for(std::size_t{0}, size,
                        [&](std::size_t i) { texts[i] = text_of(first + i); });
    });
    for (std::size_t i = 0; i < size; ++i) {
      out << texts[i];
    }
  }
  if (!out.flush()) {
    throw InputError(name + ": cannot be written; is the disk full?");
  }
}

std::string csv_cell(double value) {
  // The sign of a NaN means nothing, and not every reader takes "-nan".
  return fmt::format("{}", std::isnan(value) ? absent : value);
}
std::string csv_cell(std::int64_t value) { return std::to_string(value); }
std::string csv_cell(const std::string& text) {
  return text.find(',') == std::string::npos ? text : '"' + text + '"';
}

void print_simulated(const SimulatedTable& table, int threads) {
  print_warnings(table.warnings);
  const auto line_of = [&](const auto& text_of) {
    std::string line;
    for (const SimulatedColumn& column : table.columns) {
      line += text_of(column);
      line += &column == &table.columns.back() ? '\n' : ',';
    }
    return line;
  };
  std::cout << line_of([](const SimulatedColumn& column) { return column.name; });
  print_in_order(std::cout, "standard output", table.rows, threads, [&](std::size_t row) {
    return line_of([&](const SimulatedColumn& column) {
      return std::visit([&](const auto& values) { return csv_cell(values[row]); }, column.values);
    });
  });
  for (const std::string& line : table.summary) {
    fmt::print(stderr, "{}\n", line);
  }
}

std::string path_rows(const World& world, std::size_t index, const BallState& start,
                      double step_s) {
  std::string rows;
  for (const auto& [time_s, ball] : sample_path(world, start, 2, step_s)) {
    rows += fmt::format("{},{:.12g}", index, time_s);
    for (const Vec3& vector : {ball.position_m, ball.velocity_m_s, ball.spin_rad_s}) {
      rows += fmt::format(",{},{},{}", vector.x(), vector.y(), vector.z());
    }
    rows += '\n';
  }
  return rows;
}

void simulate_table(const SimulateCommandLine& line, int threads) {
  const Scenario scenario = line.scenario.load();
  std::optional<OutputFile> path_file;
  if (!line.path.empty()) {
    check_not_input(line.path, line.states);
    check_not_inputs(line.path, scenario.files_read);
    path_file.emplace(line.path, replace_if(line.force));
  }
  const PlanSetup& setup = method_for_world(scenario, line.method).setup;
  const std::vector<ObservedServe> serves = read_states(line.states);
  print_simulated(simulate_states(setup, serves, line.velocity_delay_s, threads), threads);
  if (path_file) {
    std::ofstream out(path_file->temporary_path());
    out << "state,time_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,wx_rad_s,wy_rad_s,wz_rad_s\n";
    print_in_order(out, line.path, serves.size(), threads, [&](std::size_t i) {
      const BallState start =
          without_velocity_delay(setup.world.ball, serves[i].start, line.velocity_delay_s);
      return path_rows(setup.world, i, start, line.step_s);
    });
    path_file->commit();
  }
}

Exit run_simulate(const SimulateCommandLine& line) {
  const int cores = tbb::this_task_arena::max_concurrency();
  const int threads = std::min(line.threads.value_or(cores), cores);
  // A pipe must not be read to find out what it is.
  const std::string file = RunName(line.states).path;
  std::error_code unreadable;
  if (!std::filesystem::is_regular_file(file, unreadable) || !h5::is_hdf5(file)) {
    simulate_table(line, threads);
    return Exit::done;
  }
  if (!line.path.empty() || line.velocity_delay_s != 0) {
    throw InputError(
        "--path and --velocity-delay are for a table of states, such as the one that this command "
        "prints");
  }
  const std::optional<Scenario> other = line.named_scenario();
  print_simulated(simulate_results(line.states, other, line.method,
                                   other ? std::vector<std::string>() : line.scenario.overrides),
                  threads);
  return Exit::done;
}

Command::Run declare_simulate(Arguments& arguments) {
  const auto line = std::make_shared<SimulateCommandLine>();
  arguments
      .add("states", line->states,
           "A table with x_m, y_m, z_m, vx_m_s, vy_m_s, vz_m_s, wx_rad_s, wy_rad_s, wz_rad_s. "
           "Measured first_x_m, first_y_m or landing_x_m, landing_y_m add error statistics. Or a "
           "results file, whose plans are played in the cell of --scenario and --set")
      .required()
      .shown_as("STATES.csv|FILE.h5[:METHOD]");
  line->declare(arguments);
  arguments.add("--path", line->path, "Also write every flight, point by point")
      .shown_as("FILE.csv");
  arguments.add("--step", line->step_s, "Between the points of a path; 0.005 by default")
      .between(1e-4, 1)
      .shown_as("SECONDS");
  arguments.add("--threads", line->threads, "All cores by default").between(1, 1024).shown_as("N");
  arguments.flag("--force", line->force, "Replace the file of --path");
  return [line] { return run_simulate(*line); };
}

const Command simulate_command{
    "simulate", "Roll out ball states or play stored plans, and print their bounces",
    "ttserve simulate states.csv --scenario my-cell.json > bounces.csv", declare_simulate};

}  // namespace
}  // namespace ttserve
