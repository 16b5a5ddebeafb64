#include "results/results.hpp"

#include <algorithm>
#include <sstream>
#include <tuple>

#include "batch/sweep.hpp"
#include "python/bindings/answers.hpp"
#include "python/bindings/bindings.hpp"
#include "python/bindings/planner_pool.hpp"
#include "results/analysis/comparison_tables.hpp"
#include "results/analysis/summary.hpp"
#include "results/analysis/table_formats.hpp"
#include "results/case_choice.hpp"

namespace ttserve::python {
namespace {

std::vector<std::string> column_paths(const Results& results) {
  std::vector<std::string> paths;
  for (const Column& column : columns_of(results.layout())) {
    paths.push_back(column.path);
  }
  return paths;
}

nb::object read_column(const Results& results, const std::string& method, const std::string& name) {
  const std::string path = name.starts_with("cases/") ? name : method_path(method, name);
  const std::vector<Column> columns = columns_of(results.layout());
  const auto column = std::ranges::find(columns, path, &Column::path);
  if (column == columns.end()) {
    throw nb::key_error(name.c_str());
  }
  return column->type == h5::Type::text ? column_array(results.reader(path).texts({}))
                                        : column_array(*column, results.reader(path).numbers({}));
}

PooledPlan read_case(const Results& results, const std::string& method, const std::string& which) {
  const std::size_t row = results.row_of(case_number(results, which));
  return {plan_with_motion(results, method, row),
          std::make_shared<PlannerPool>(results.scenario(), method)};
}

void sweep_to_file(const Scenario& scenario, const std::string& output, std::optional<int> threads,
                   bool force, bool resume, bool trajectories, const nb::callable& show_progress,
                   std::pair<std::size_t, std::size_t> shard, nb::handle user_methods) {
  if (scenario.integrator_study) {
    throw InputError("an integrator study has no cases: run it with the command `ttserve sweep`");
  }
  if (shard.second > max_shards) {
    throw InputError("a sweep has at most " + std::to_string(max_shards) + " shards");
  }
  for (const Method& method : scenario.methods) {
    if (!nb::cast<bool>(user_methods.attr("__contains__")(method.name))) {
      std::ignore = method.planner_setup();
    }
  }
  std::atomic<std::size_t> cases_done = 0;
  const SweepOptions options{
      .output = output,
      .existing = replace_if(force),
      .resume = resume,
      .threads = thread_count(threads),
      .shard = {shard.first, shard.second},
      .trajectories = trajectories ? Trajectories::kept : Trajectories::left_out,
      .on_progress = [&](std::size_t done, std::size_t /*total*/) { cases_done = done; }};
  PythonMethods methods(user_methods);
  try {
    run_interruptibly(
        1,
        [&](const std::atomic<bool>& stop) { run_sweep(scenario, options, stop, methods.maker()); },
        [&] { show_progress(cases_done.load(), options.shard.size(scenario.targets.size())); });
  } catch (const RunAbandoned&) {
    methods.rethrow();
  }
}

/// The tables, and the regressions.
auto compare_files(const std::string& before, const std::string& after,
                   const RegressionTolerances& tolerances) {
  const auto sides = open_runs({RunName(before), RunName(after)});
  std::vector<Comparison> comparisons;
  std::vector<std::string> regressions;
  for (const auto& [old_run, new_run] : pair_runs(sides[0], sides[1])) {
    comparisons.push_back(compare_runs(old_run, new_run, tolerances));
    for (const std::string& measure : comparisons.back().regressions()) {
      regressions.push_back(new_run.method + ": " + measure);
    }
  }
  return std::pair(table_texts(comparison_tables(comparisons, tolerances)), regressions);
}

}  // namespace

std::array<std::string, 2> table_texts(const std::vector<TextTable>& tables) {
  const auto text = [&](TableFormat format) {
    std::ostringstream out;
    write_tables(out, tables, format);
    return out.str();
  };
  return {text(TableFormat::table), text(TableFormat::json)};
}

std::array<std::string, 2> summary_of(const std::shared_ptr<const Results>& results,
                                      const std::vector<std::string>& methods) {
  std::vector<Run> runs;
  runs.reserve(methods.size());
  for (const std::string& method : methods) {
    runs.push_back({results, method, method});
  }
  return table_texts(summary_of_runs(runs));
}

void bind_results(nb::module_& module) {
  nb::class_<Results>(module, "ResultsFile")
      .def(nb::init<std::string>())
      .def_prop_ro("methods", &Results::methods)
      .def_prop_ro("size", &Results::size)
      .def("scenario_json", &Results::scenario_json)
      .def("method", &Results::method)
      .def("column_paths", &column_paths)
      .def("column", &read_column)
      .def("plan", &read_case)
      .def("summary", &summary_of);
  module.def("split_run_name", [](const std::string& text) {
    const RunName name(text);
    return std::pair(name.path, name.method);
  });
  module.def("sweep", &sweep_to_file, nb::arg("scenario"), nb::arg("output"),
             nb::arg("threads").none(), nb::arg("force"), nb::arg("resume"),
             nb::arg("trajectories"), nb::arg("show_progress"), nb::arg("shard"),
             nb::arg("user_methods"));

  nb::class_<RegressionTolerances>(module, "RegressionTolerances")
      .def(nb::init<>())
      .def_rw("max_lost_percent", &RegressionTolerances::lost_percent)
      .def_rw("max_worse_percent", &RegressionTolerances::worse_percent)
      .def_rw("landing_margin_mm", &RegressionTolerances::landing_mm)
      .def_rw("spin_margin_rps", &RegressionTolerances::spin_rps)
      .def_rw("cost_margin_percent", &RegressionTolerances::cost_percent)
      .def_rw("max_time_ratio", &RegressionTolerances::time_ratio);
  module.def("compare", &compare_files);
}

}  // namespace ttserve::python
