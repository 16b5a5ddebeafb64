#include "results/analysis/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "results/analysis/reason_kinds.hpp"
#include "results/analysis/statistics.hpp"
#include "results/request_text.hpp"
#include "scenarios/text/words.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

template <class Use>
void for_each_block(std::size_t rows, const Use& use) {
  constexpr std::size_t block_rows = 16384;
  for (std::size_t first = 0; first < rows; first += block_rows) {
    use(h5::Rows{first, std::min(block_rows, rows - first)});
  }
}

bool is_file(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

/// Random targets can differ in their last bits from one CPU to another.
bool same_asked(const Request& a, const Request& b) {
  const auto same = [](double one, double other) {
    return std::abs(one - other) <= 1e-9 || (std::isnan(one) && std::isnan(other));
  };
  bool all = same(a.landing_m.x(), b.landing_m.x()) && same(a.landing_m.y(), b.landing_m.y()) &&
             same((a.spin_rps - b.spin_rps).norm(), 0);
  for (std::size_t goal = 0; goal < all_goals().size(); ++goal) {
    all = all && same(a.goals[goal], b.goals[goal]);
  }
  return all;
}

const char* frame_word(const Run& run) {
  return run.setup().serve.spin_frame == SpinFrame::flight ? "flight" : "world";
}

}  // namespace

std::vector<double> row_values(const ColumnReader& column, std::optional<std::size_t> component) {
  const std::size_t width = column.values_per_row;
  if (width == 1) {
    return column.numbers({});
  }
  std::vector<double> values;
  values.reserve(column.rows);
  for_each_block(column.rows, [&](h5::Rows rows) {
    const std::vector<double> block = column.numbers(rows);
    for (std::size_t first = 0; first < block.size(); first += width) {
      values.push_back(component ? block[first + *component]
                                 : Eigen::VectorXd::Map(&block[first], width).norm());
    }
  });
  return values;
}

const PlanSetup& Run::setup() const { return results->scenario().method(method).setup; }

std::optional<AnswerKind> Run::answers() const {
  return results->scenario().method(method).answers;
}

std::string ball_alone_note(std::span<const Run> runs) {
  std::vector<std::string> labels;
  for (const Run& run : runs) {
    if (run.answers() == AnswerKind::strokes) {
      labels.push_back(run.label);
    }
  }
  return labels.empty()
             ? ""
             : fmt::format(" Judged for the ball alone, with no arm to make the strokes: {}.",
                           joined(labels));
}

const std::string& Run::keys_json() const {
  return results->scenario().method(method).resolved_json;
}

std::vector<std::string> Run::stages() const {
  if (has("arm")) {
    return {"serve", "arm"};
  }
  return {"serve"};
}

std::vector<double> Run::numbers(const std::string& column, double factor) const {
  std::vector<double> values = row_values(results->reader(method, column), std::nullopt);
  for (double& value : values) {
    value *= factor;
  }
  return values;
}

std::vector<double> Run::numbers_where(const std::string& flags, const std::string& column,
                                       double factor, double otherwise) const {
  const std::vector<double> kept = numbers(flags);
  std::vector<double> values = numbers(column, factor);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (kept[row] == 0 || std::isnan(kept[row]) || std::isnan(values[row])) {
      values[row] = otherwise;
    }
  }
  return values;
}

double Run::percent(const std::string& flags) const { return mean(numbers(flags, 100)); }

std::vector<double> Run::reliability_percent() const {
  return numbers_where(stages().back() + "/valid", "robustness/valid_probability", 100, 0);
}

void Run::for_each_text(const std::string& column,
                        const std::function<void(const std::string&)>& use) const {
  for_each_row_text(results->reader(method, column), use);
}

void for_each_row_text(const ColumnReader& column,
                       const std::function<void(const std::string&)>& use) {
  for_each_block(column.rows, [&](h5::Rows rows) {
    for (const std::string& text : column.texts(rows)) {
      use(text);
    }
  });
}

RunName::RunName(const std::string& text) : path(text) {
  // Both names may hold colons themselves: the file is the longest beginning that exists.
  for (std::size_t end = text.size(); end != std::string::npos && end > 0;
       end = text.rfind(':', end - 1)) {
    if (is_file(text.substr(0, end))) {
      path = text.substr(0, end);
      method = text.substr(std::min(end + 1, text.size()));
      return;
    }
  }
}

std::vector<std::vector<Run>> open_runs(const std::vector<RunName>& names) {
  std::map<std::string, std::shared_ptr<const Results>> files;
  for (const RunName& name : names) {
    if (!files.contains(name.path)) {
      files[name.path] = std::make_shared<const Results>(name.path);
    }
  }
  std::vector<std::vector<Run>> runs;
  for (const RunName& name : names) {
    const std::shared_ptr<const Results>& results = files.at(name.path);
    std::vector<Run>& named = runs.emplace_back();
    for (const std::string& method :
         name.method.empty() ? results->methods() : std::vector{results->method(name.method)}) {
      named.push_back({results, method, files.size() > 1 ? name.path + ':' + method : method});
    }
  }
  return runs;
}

std::vector<std::string> stored_fit_warnings(const std::vector<std::string>& sources) {
  std::vector<std::string> warnings;
  std::set<std::string> seen;
  for (const std::string& source : sources) {
    const std::string path = RunName(source).path;
    if (!seen.insert(path).second || !h5::is_hdf5(path)) {
      continue;
    }
    const h5::File file = h5::File::open(path);
    const std::string json = file.has_attribute("scenario") ? file.text("scenario") : "";
    // Most have none, and reading a scenario may mean reading a million targets.
    if (json.find("\"fit_warnings\"") != std::string::npos) {
      const std::vector<std::string> own = parse_scenario(json, path).fit_warnings;
      warnings.insert(warnings.end(), own.begin(), own.end());
    }
  }
  return warnings;
}

std::optional<std::string> case_mismatch(const Run& first_run, const Run& second_run) {
  const Results& first = *first_run.results;
  const Results& second = *second_run.results;
  if (first_run.setup().serve.spin_frame != second_run.setup().serve.spin_frame) {
    return fmt::format("serve.spin_frame is {} in {}, and {} in {}", frame_word(first_run),
                       first_run.label, frame_word(second_run), second_run.label);
  }
  if (&first == &second) {
    return std::nullopt;
  }
  if (first.size() != second.size()) {
    return fmt::format("{} has {} cases and {} has {}", first.path(), first.size(), second.path(),
                       second.size());
  }
  if (first.size() > 0 && first.case_index(0) != second.case_index(0)) {
    return fmt::format("{} begins at case {} and {} at case {}", first.path(), first.case_index(0),
                       second.path(), second.case_index(0));
  }
  std::optional<std::string> mismatch;
  for_each_block(first.size(), [&](h5::Rows rows) {
    const std::vector<Request> a = first.requests(rows);
    const std::vector<Request> b = second.requests(rows);
    const auto [in_a, in_b] = std::mismatch(a.begin(), a.end(), b.begin(), same_asked);
    if (!mismatch && in_a != a.end()) {
      mismatch = fmt::format(
          "case {} is {} in {}, and {} in {}", first.case_index(rows.first + (in_a - a.begin())),
          request_in_figures(*in_a), first.path(), request_in_figures(*in_b), second.path());
    }
  });
  return mismatch;
}

Failures::Failures(const Run& run, const std::string& stage) {
  const std::vector<double> valid = run.numbers(stage + "/valid");
  ReasonKinds kinds;
  reason_of_row.reserve(run.size());
  run.for_each_text(stage + "/reason", [&](const std::string& reason) {
    if (valid[reason_of_row.size()] != 0) {
      reason_of_row.push_back(none);
      return;
    }
    reason_of_row.push_back(kinds.place_of(reason));
  });
  reasons = kinds.reasons();
}

}  // namespace ttserve
