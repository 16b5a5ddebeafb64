#include "results/analysis/case_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "results/columns.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

/// A goal's name may also be that of an outcome, as `length` is.
std::map<std::string, std::string> columns_of_cases() {
  std::map<std::string, std::string> columns{{"case", "cases/index"},
                                             {"name", "cases/name"},
                                             {"target_m", "cases/target_m"},
                                             {"target_spin_rps", "cases/spin_rps"}};
  for (const Goal* goal : all_goals()) {
    columns[fmt::format("target_{}", goal->name)] = fmt::format("cases/{}", goal->name);
  }
  return columns;
}

/// Every name by which a run's columns can be asked for, with the path that it stands for.
std::map<std::string, std::string> columns_by_name(const Run& run) {
  const MethodLayout layout{.name = run.method,
                            .arm = run.has("arm"),
                            .robustness = run.has("robustness"),
                            .correction = run.has("correction")};
  const std::size_t prefix = method_path(run.method, "").size();
  std::map<std::string, std::string> columns;
  for (const Column& column : columns_of(layout)) {
    const std::string path = column.path.substr(prefix);
    if (!run.has(path)) {
      continue;
    }
    columns[path] = path;
    // A later stage takes over the short name. The correction is a trial of the plan, not a stage.
    const std::string short_name = path.substr(path.find('/') + 1);
    if (!path.starts_with("correction/") || !columns.contains(short_name)) {
      columns[short_name] = path;
    }
  }
  return columns;
}

[[noreturn]] void refuse_column(std::span<const Run> runs, const std::string& name) {
  std::set<std::string> names{"method"};
  for (const auto& [known, path] : columns_of_cases()) {
    names.insert(known);
  }
  for (const Run& run : runs) {
    for (const auto& [known, path] : columns_by_name(run)) {
      if (known != path) {
        names.insert(known);
      }
    }
  }
  const std::vector<std::string> choices(names.begin(), names.end());
  const std::optional<std::string> nearest = nearest_word(name, choices);
  throw InputError(fmt::format("{} has no column '{}'{}; it has {}", runs.front().results->path(),
                               name, nearest ? " (did you mean " + *nearest + "?)" : "",
                               joined(choices)));
}

std::optional<std::size_t> component_of(const std::string& name, std::size_t width) {
  const std::size_t dot = name.find('.');
  if (dot == std::string::npos) {
    return std::nullopt;
  }
  const std::string suffix = name.substr(dot + 1);
  for (std::size_t component = 0; width > 1 && component < width; ++component) {
    if (suffix == std::to_string(component) ||
        (component < 3 && suffix == std::string(1, "xyz"[component]))) {
      return component;
    }
  }
  throw InputError(fmt::format("column '{}' has no component '{}': it has {} per case",
                               name.substr(0, dot), suffix,
                               width == 1 ? "one value" : fmt::format("{} values", width)));
}

/// A column's whole path in each run; empty where the run lacks it.
using ColumnPaths = std::vector<std::string>;

/// Keeps each distinct text once. `read` passes on the texts of a run's cases.
template <class Read>
TextColumn text_column(const std::string& name, std::size_t runs, const Read& read) {
  TextColumn column{name, name, CellKind::text};
  std::map<std::string, std::size_t> arrivals;
  for (std::size_t run = 0; run < runs; ++run) {
    read(run, [&](const std::string& text, std::size_t times = 1) {
      const double arrival = arrivals.try_emplace(text, arrivals.size()).first->second;
      column.numbers.insert(column.numbers.end(), times, arrival);
    });
  }
  std::vector<double> places(arrivals.size());
  for (const auto& [text, arrival] : arrivals) {
    places[arrival] = column.texts.size();
    column.texts.push_back(text);
  }
  for (double& number : column.numbers) {
    number = places[static_cast<std::size_t>(number)];
  }
  return column;
}

/// `open` gives a run's column, if it has one.
template <class Open>
TextColumn number_column(const std::string& name, std::span<const Run> runs, const Open& open) {
  TextColumn column{name, name, name == "case" ? CellKind::count : CellKind::number};
  for (std::size_t run = 0; run < runs.size(); ++run) {
    const std::optional<ColumnReader> reader = open(run);
    std::vector<double> values;
    if (reader) {
      values = row_values(*reader, component_of(name, reader->values_per_row));
    }
    values.resize(runs[run].size(), absent);
    column.numbers.insert(column.numbers.end(), values.begin(), values.end());
  }
  return column;
}

TextColumn stored_column(std::span<const Run> runs, const std::string& name,
                         const ColumnPaths& paths) {
  const auto open = [&](std::size_t run) -> std::optional<ColumnReader> {
    if (paths[run].empty()) {
      return std::nullopt;
    }
    return runs[run].results->reader(paths[run]);
  };
  for (std::size_t holder = 0; holder < runs.size(); ++holder) {
    const std::optional<ColumnReader> reader = open(holder);
    if (reader && reader->text_bytes == 0) {
      return number_column(name, runs, open);
    }
  }
  component_of(name, 1);  // Refuses a component of a text.
  return text_column(name, runs.size(), [&](std::size_t run, const auto& add) {
    if (const std::optional<ColumnReader> reader = open(run)) {
      for_each_row_text(*reader, add);
    } else {
      add("", runs[run].size());
    }
  });
}

}  // namespace

TextColumn case_column(std::span<const Run> runs, const std::string& name) {
  const std::string stem = name.substr(0, name.find('.'));
  if (stem == "method") {
    component_of(name, 1);  // Refuses a component.
    return text_column(name, runs.size(), [&](std::size_t run, const auto& add) {
      add(runs[run].label, runs[run].size());
    });
  }
  const std::string of_cases = columns_of_cases()[stem];
  ColumnPaths paths;
  for (const Run& run : runs) {
    const std::string own = of_cases.empty() ? columns_by_name(run)[stem] : "";
    paths.push_back(own.empty() ? of_cases : method_path(run.method, own));
  }
  if (paths == ColumnPaths(runs.size())) {
    refuse_column(runs, stem);
  }
  return stored_column(runs, name, paths);
}

}  // namespace ttserve
