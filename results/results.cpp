#include "results/results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <utility>

#include "results/files/output_file.hpp"
#include "sim/input_error.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

// Far above what a scenario allows. They only keep a damaged file's sizes from overflowing.
constexpr std::int64_t max_stored_cases = std::int64_t{1} << 31U;
constexpr std::size_t max_stored_intervals = 1'000'000;

std::string shape_text(const h5::Shape& shape) {
  std::string text;
  for (const std::size_t extent : shape) {
    text += fmt::format("{}{}", text.empty() ? "" : ", ", extent);
  }
  return "[" + text + "]";
}

h5::File open_results(const std::string& path) {
  std::error_code error;
  if (!std::filesystem::exists(path, error) && std::filesystem::exists(journal_path(path), error)) {
    throw InputError(
        fmt::format("{} is not finished: its sweep is still running, or waits for --resume", path));
  }
  return h5::File::open(path, "results");
}

}  // namespace

std::string journal_path(const std::string& results_path) {
  return output_destination(results_path) + ".partial";
}

Results::Results(std::string path)
    : path_(std::move(path)),
      file_(open_results(path_)),
      provenance_(parse_provenance(file_.text("provenance"), path_)),
      methods_(file_.group("methods").children()),
      size_(file_.dataset("cases/target_m").rows()),
      sweep_size_(size_) {
  if (methods_.empty()) {
    damaged("it holds no method");
  }
  if (file_.has_attribute("shard_count")) {
    read_shard();
  }
  for (const std::string& name : methods_) {
    layout_.push_back(read_layout(name));
  }
  columns_ = columns_of(layout_);
}

void Results::damaged(const std::string& how) const {
  throw InputError(fmt::format("{} is damaged: {}", path_, how));
}

void Results::read_shard() {
  const std::int64_t index = file_.integer("shard_index");
  const std::int64_t count = file_.integer("shard_count");
  const std::int64_t cases = file_.integer("sweep_cases");
  shard_ = {static_cast<std::size_t>(index), static_cast<std::size_t>(count)};
  sweep_size_ = cases;
  if (index < 0 || index >= count || shard_.count > max_shards || cases < 0 ||
      cases > max_stored_cases || shard_.size(sweep_size_) != size_) {
    damaged(
        fmt::format("its {} rows cannot be shard {}/{} of {} cases", size_, index, count, cases));
  }
}

MethodLayout Results::read_layout(const std::string& method) const {
  MethodLayout layout{.name = method,
                      .arm = has(method, "arm"),
                      .robustness = has(method, "robustness"),
                      .correction = has(method, "correction")};
  for (const char* column : {"time_s", "q_rad", "dq_rad_s", "ddq_rad_s2", "torque_nm"}) {
    layout.trajectories = layout.trajectories || has(method, std::string("arm/") + column);
  }
  if (!layout.arm) {
    return layout;
  }
  const h5::Group arm = file_.group(method_path(method, "arm"));
  layout.joint_units = arm.has_attribute("joint_units") ? arm.text("joint_units") : "";
  std::size_t intervals = max_stored_intervals;
  if (layout.trajectories) {
    const h5::Shape shape = arm.dataset("q_rad").shape();
    if (shape.size() != 3 || shape[1] < 2 || shape[1] > max_stored_intervals ||
        shape[2] < min_joints || shape[2] > max_joints) {
      damaged(fmt::format("/{} has the shape {}, which is no arm's motion",
                          method_path(method, "arm/q_rad"), shape_text(shape)));
    }
    intervals = shape[1] - 1;
    layout.motion = {.joints = static_cast<int>(shape[2]),
                     .intervals = static_cast<int>(intervals)};
  }
  const std::int64_t hit_node = arm.integer("hit_node");
  if (hit_node < 0 || std::cmp_greater(hit_node, intervals)) {
    damaged(
        fmt::format("the hit_node {} of the method {} is outside its motion", hit_node, method));
  }
  layout.motion.hit_node = static_cast<int>(hit_node);
  layout.padded = layout.trajectories && arm.has_attribute("padded");
  return layout;
}

std::string Results::scenario_json() const { return file_.text("scenario"); }

const Scenario& Results::scenario() const {
  if (!scenario_) {
    scenario_ = parse_scenario(scenario_json(), path_);
  }
  return *scenario_;
}

std::string Results::method(const std::string& name) const { return layout_of(name).name; }

const MethodLayout& Results::layout_of(const std::string& method) const {
  std::string names;
  for (const MethodLayout& layout : layout_) {
    if (layout.name == method || (method.empty() && layout_.size() == 1)) {
      return layout;
    }
    names += (names.empty() ? "" : ", ") + layout.name;
  }
  throw InputError(method.empty()
                       ? fmt::format("{} holds several methods; name one of: {}", path_, names)
                       : fmt::format("{} has no method '{}'; it holds: {}", path_, method, names));
}

std::size_t Results::case_index(std::size_t row) const {
  return shard_.first_case(sweep_size_) + row;
}

std::size_t Results::row_of(std::int64_t case_index) const {
  const std::size_t first = shard_.first_case(sweep_size_);
  if (std::cmp_less(case_index, first) || std::cmp_greater_equal(case_index, first + size_)) {
    throw InputError(fmt::format(
        "{} has no case {}: it holds {}", path_, case_index,
        size_ == 0 ? "none" : fmt::format("the cases {} to {}", first, first + size_ - 1)));
  }
  return case_index - first;
}

std::vector<Target> Results::targets(h5::Rows rows) const {
  const std::vector<double> landing_m = dataset("cases/target_m").numbers(rows);
  const std::vector<double> spin_rps = dataset("cases/spin_rps").numbers(rows);
  std::vector<Target> targets(landing_m.size() / 2);
  for (std::size_t i = 0; i < targets.size(); ++i) {
    targets[i] = {Vec2(&landing_m[2 * i]), Vec3(&spin_rps[3 * i])};
  }
  return targets;
}

std::vector<Request> Results::requests(h5::Rows rows) const {
  const std::vector<Target> aims = targets(rows);
  std::vector<Request> requests(aims.begin(), aims.end());
  const auto fill = [&](const auto& values, const auto& set) {
    for (std::size_t row = 0; row < requests.size(); ++row) {
      try {
        set(requests[row], values[row]);
      } catch (const InputError& error) {
        damaged(fmt::format("in case {}, {}", case_index(rows.first + row), error.what()));
      }
    }
  };
  fill(reader("cases/name").texts(rows),
       [](Request& request, const std::string& name) { request.name = name; });
  for (const Goal* goal : all_goals()) {
    const ColumnReader bounds = reader(fmt::format("cases/{}", goal->name));
    const auto set = [goal](Request& request, const auto& bound) {
      request.goals.set(goal->name, bound);
    };
    if (goal->words.empty()) {
      fill(bounds.numbers(rows), set);
    } else {
      fill(bounds.texts(rows), set);
    }
  }
  return requests;
}

const Column* Results::column_at(const std::string& path) const {
  const auto found = std::find_if(columns_.begin(), columns_.end(),
                                  [&](const Column& known) { return known.path == path; });
  return found == columns_.end() ? nullptr : &*found;
}

bool Results::has(const std::string& method, const std::string& column) const {
  const std::string path = method_path(method, column);
  if (file_.has(path)) {
    return true;
  }
  const Column* known = column_at(path);
  return known != nullptr && known->older.exist();
}

ColumnReader Results::older_reader(const Column& column) const {
  const std::string& path = column.path;
  OlderRows whole{*this};
  if (path.starts_with("methods/")) {
    const std::size_t method = path.find('/') + 1;
    const std::size_t group = path.find('/', method) + 1;
    whole.method = path.substr(method, group - 1 - method);
    whole.group = path.substr(group, path.rfind('/') + 1 - group);
  }
  const auto part = [whole](h5::Rows rows) -> OlderRows {
    rows.count = rows.count == h5::Rows::rest ? whole.results.size() - rows.first : rows.count;
    return {whole.results, whole.method, whole.group, rows};
  };
  ColumnReader older{size_, column.values};
  if (column.older.texts != nullptr) {
    older.text_bytes = OlderValues::max_text_bytes;
    older.texts = [part, texts = column.older.texts](h5::Rows rows) { return texts(part(rows)); };
  } else {
    older.numbers = [part, numbers = column.older.numbers](h5::Rows rows) {
      return numbers(part(rows));
    };
  }
  return older;
}

ColumnReader Results::reader(const std::string& path) const {
  const Column* column = column_at(path);
  if (column != nullptr && column->older.exist() && !file_.has(path)) {
    return older_reader(*column);
  }
  const auto stored = std::make_shared<const h5::Dataset>(dataset(path));
  return {size_, stored->values_per_row(), stored->text_bytes(),
          [stored](h5::Rows rows) { return stored->numbers(rows); },
          [stored](h5::Rows rows) { return stored->texts(rows); }};
}

ColumnReader Results::reader(const std::string& method, const std::string& column) const {
  return reader(method_path(layout_of(method).name, column));
}

h5::Dataset Results::dataset(const std::string& path) const {
  h5::Dataset found = file_.dataset(path);
  h5::Shape expected = found.shape();
  if (const Column* column = column_at(path)) {
    expected.resize(1);
    expected.insert(expected.end(), column->row_shape.begin(), column->row_shape.end());
  }
  expected.front() = size_;
  if (found.shape() != expected) {
    damaged(fmt::format("/{} has the shape {}, not {}", path, shape_text(found.shape()),
                        shape_text(expected)));
  }
  return found;
}

h5::Dataset Results::dataset(const std::string& method, const std::string& column) const {
  return dataset(method_path(layout_of(method).name, column));
}

std::vector<double> Results::numbers(const std::string& method, const std::string& column,
                                     h5::Rows rows) const {
  return reader(method, column).numbers(rows);
}

std::vector<std::string> Results::texts(const std::string& method, const std::string& column,
                                        h5::Rows rows) const {
  return reader(method, column).texts(rows);
}

bool Results::has_trajectories(const std::string& method) const {
  return layout_of(method).trajectories;
}

Plan Results::stored_plan(const std::string& method, std::size_t row) const {
  return std::move(stored_plans(method, {row, 1}).front());
}

std::vector<Plan> Results::stored_plans(const std::string& method, h5::Rows rows) const {
  const MethodLayout& layout = layout_of(method);
  const std::vector<Request> asked = requests(rows);
  const std::vector<Column> columns = columns_of(layout);
  std::vector<std::vector<double>> numbers;
  std::vector<std::vector<std::string>> texts;
  for (const Column& column : columns) {
    const bool text = column.type == h5::Type::text;
    numbers.push_back(text ? std::vector<double>() : reader(column.path).numbers(rows));
    texts.push_back(text ? reader(column.path).texts(rows) : std::vector<std::string>());
  }
  std::vector<Plan> plans;
  plans.reserve(asked.size());
  for (std::size_t row = 0; row < asked.size(); ++row) {
    Plan& plan = plans.emplace_back(
        read_plan(layout, {[&](std::size_t column) {
                             return std::span(numbers[column])
                                 .subspan(row * columns[column].values, columns[column].values);
                           },
                           [&](std::size_t column) { return std::move(texts[column][row]); }}));
    plan.target = asked[row].target();
    plan.goals = asked[row].goals;
    plan.name = asked[row].name;
  }
  return plans;
}

}  // namespace ttserve
