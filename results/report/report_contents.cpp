#include "results/report/report_contents.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <memory>
#include <nlohmann/json.hpp>

#include "results/analysis/run.hpp"
#include "results/analysis/statistics.hpp"
#include "results/case_choice.hpp"
#include "results/lists.hpp"
#include "results/report/scene.hpp"
#include "results/results.hpp"
#include "scenarios/text/json.hpp"
#include "scenarios/text/text_file.hpp"
#include "sim/input_error.hpp"
#include "solvers/planner.hpp"

namespace ttserve {
namespace {

using nlohmann::json;

std::string method_to_show(const Results& results, const std::string& asked) {
  if (!asked.empty()) {
    return results.method(asked);
  }
  for (const std::string& method : results.methods()) {
    if (results.has(method, "arm")) {
      return method;
    }
  }
  return results.methods().front();
}

/// Of the rows that are met, or else valid, the one whose flight, stroke and toss are nearest to
/// the medians of them all. A risk of failing counts against it.
std::size_t typical_row(const Run& run) {
  const std::string stage = run.stages().back();
  const std::string flags = stage + (run.percent(stage + "/met") > 0 ? "/met" : "/valid");
  std::vector<double> oddity = run.numbers_where(flags, flags, 0, unbounded);
  const auto add = [&](const std::string& column, std::optional<double> usual) {
    const std::vector<double> values = run.numbers_where(flags, column);
    const double median = usual.value_or(percentile(values, 50));
    for (std::size_t row = 0; row < values.size(); ++row) {
      oddity[row] += std::fmax(std::abs(values[row] / median - 1), 0.0);
    }
  };
  for (const char* column :
       {"serve/peak_m", "serve/flight_time_s", "serve/racket_velocity_m_s", "serve/apex_m"}) {
    add(column, std::nullopt);
  }
  if (run.has("robustness")) {
    add("robustness/valid_probability", 1);
  }
  return std::ranges::min_element(oddity) - oddity.begin();
}

json chosen_scene(const std::shared_ptr<const Results>& file, const RunName& name,
                  const ServeChoice& choice) {
  const Results& results = *file;
  const std::string method =
      method_to_show(results, choice.method.empty() ? name.method : choice.method);
  const std::size_t row = choice.which_case
                              ? results.row_of(case_number(results, *choice.which_case))
                              : typical_row({file, method});
  json scene =
      serve_scene(results.scenario().method(method).setup, plan_with_motion(results, method, row));
  scene["method"] = method;
  scene["case"] = results.case_index(row);
  return scene;
}

json results_contents(const Results& results, const std::string& only_method) {
  json methods = json::array();
  for (const std::string& name :
       only_method.empty() ? results.methods() : std::vector{results.method(only_method)}) {
    methods.push_back({{"name", name},
                       {"table", table_scene(results.scenario().method(name).setup.world.table)}});
  }
  return {{"kind", "results"},
          {"name", results.scenario().name},
          {"warnings", results.scenario().fit_warnings},
          {"cases", results.size()},
          {"methods", methods},
          {"scenario", results.scenario_json()}};
}

/// The cell is shown with one of its serves, which is planned here.
json design_contents(const std::string& path, const json& record, const ServeChoice& choice) {
  const Scenario scenario = load_scenario(path);
  if (!record.contains("method") || !record.contains("case") || !record["method"].is_string()) {
    throw InputError(path + ": the record of the design is damaged or incomplete");
  }
  const Method& method =
      scenario.method(choice.method.empty() ? record["method"].get<std::string>() : choice.method);
  const std::int64_t case_index =
      case_number(scenario, choice.which_case.value_or(record["case"].dump()));
  json scene = serve_scene(
      method.setup, Planner(method.setup).plan(request_of_case(scenario, case_index), case_index));
  scene["method"] = method.name;
  scene["case"] = case_index;
  return {{"kind", "design"},
          {"name", scenario.name},
          {"design", record},
          {"scene", scene},
          {"base_m", as_list(method.setup.robot.base_m)}};
}

/// The record that `fit` or `design` leaves in the scenario that it writes.
json scenario_contents(const std::string& path, const ServeChoice& choice) {
  constexpr std::size_t max_mib = 64;
  const auto document = parse_json(decode_text(read_bytes(path, max_mib), path), path);
  if (const auto* designed = document.find("designed")) {
    return design_contents(path, json::parse(json_line(*designed)), choice);
  }
  const auto* record = document.find("fit");
  if (record == nullptr) {
    throw InputError(
        fmt::format("{}: this scenario was not written by `ttserve fit` or `design`; sweep it, and "
                    "report on its results",
                    path));
  }
  return {{"kind", "fit"}, {"fit", json::parse(json_line(*record))}};
}

bool starts_like_json(const std::string& path) {
  std::ifstream file(path);
  char first = 0;
  return path.ends_with(".json") || (file >> first && first == '{');
}

}  // namespace

std::string report_contents(const std::vector<std::string>& sources, const ServeChoice& choice) {
  json contents{{"files", json::array()}, {"scene", nullptr}};
  for (const std::string& source : sources) {
    const RunName name(source);
    const std::string& path = name.path;
    json& files = contents["files"];
    if (std::filesystem::is_regular_file(path) && !h5::is_hdf5(path) && starts_like_json(path)) {
      files.push_back(
          scenario_contents(path, contents["scene"].is_null() ? choice : ServeChoice()));
    } else if (const std::string kind = h5::File::open(path).kind(); kind != "results") {
      files.push_back({{"kind", kind}});
    } else {
      const auto results = std::make_shared<const Results>(path);
      if (contents["scene"].is_null() && results->size() > 0) {
        contents["scene"] = chosen_scene(results, name, choice);
        contents["scene"]["file"] = files.size();
      }
      files.push_back(results_contents(*results, name.method));
    }
    if (!name.method.empty() && files.back()["kind"] != "results") {
      throw InputError(
          fmt::format("{} holds no results, and so no method '{}'", path, name.method));
    }
    files.back()["method"] = name.method;
  }
  const bool has_design = std::ranges::any_of(
      contents["files"], [](const json& file) { return file["kind"] == "design"; });
  if (contents["scene"].is_null() && !has_design && (choice.which_case || !choice.method.empty())) {
    throw InputError("--case and --method choose a serve, but none of the files holds serves");
  }
  return contents.dump(-1, ' ', true, json::error_handler_t::replace);
}

}  // namespace ttserve
