#include "results/analysis/case_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "results/analysis/case_columns.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// One `where`, taken apart.
class Condition {
 public:
  explicit Condition(const std::string& text) : text_(text) {
    const std::size_t sign = std::min(text.find_first_of("<>=!~"), text.size());
    const std::size_t value = std::min(text.find_first_not_of("<>=!~", sign), text.size());
    column_ = trimmed(std::string_view(text).substr(0, sign));
    relation_ = text.substr(sign, value - sign);
    value_ = trimmed(std::string_view(text).substr(value));
  }

  [[nodiscard]] const std::string& column() const { return column_; }

  void filter(const TextColumn& values, std::vector<std::size_t>& rows) const {
    if (values.kind == CellKind::text) {
      check_relation({"=", "==", "!=", "~"}, "a text takes =, != or ~ (contains)");
      std::erase_if(rows, [&](std::size_t row) { return !holds(values.text(row)); });
    } else {
      check_relation({"", "=", "==", "!=", "<", "<=", ">", ">="},
                     "a number takes =, !=, <, <=, > or >=");
      const double bound = relation_.empty() ? 0 : number();
      std::erase_if(rows, [&](std::size_t row) { return !holds(values.numbers[row], bound); });
    }
  }

 private:
  [[noreturn]] void refuse(const std::string& rule) const {
    throw InputError(fmt::format("--where '{}': {}", text_, rule));
  }

  void check_relation(std::initializer_list<std::string_view> allowed, const char* rule) const {
    if (std::find(allowed.begin(), allowed.end(), relation_) == allowed.end()) {
      refuse(rule);
    }
  }

  [[nodiscard]] double number() const {
    if (value_ == "true" || value_ == "false") {
      return value_ == "true" ? 1 : 0;
    }
    const double value = parse_number(value_).value_or(absent);
    if (std::isnan(value)) {
      refuse(fmt::format("'{}' is not a number", value_));
    }
    return value;
  }

  [[nodiscard]] bool holds(const std::string& text) const {
    return relation_ == "~" ? text.find(value_) != std::string::npos
                            : (text == value_) != (relation_ == "!=");
  }

  [[nodiscard]] bool holds(double value, double bound) const {
    const bool unequal = relation_.empty() || relation_ == "!=";
    if (value < bound) {
      return unequal || relation_.front() == '<';
    }
    if (value > bound) {
      return unequal || relation_.front() == '>';
    }
    return value == bound && !unequal && relation_.back() == '=';
  }

  std::string text_;
  std::string column_;
  std::string relation_;
  std::string value_;
};

std::string sorted_column(const std::string& key) {
  return key.substr(key.starts_with('-') ? 1 : 0);
}

void sort_cases(std::span<const Run> runs, const std::string& key, std::vector<std::size_t>& rows) {
  const std::vector<double> values = case_column(runs, sorted_column(key)).numbers;
  const double sign = key.starts_with('-') ? -1 : 1;
  std::stable_sort(rows.begin(), rows.end(), [&](std::size_t a, std::size_t b) {
    return std::isnan(values[b]) ? !std::isnan(values[a]) : sign * values[a] < sign * values[b];
  });
}

struct ListedColumn {
  std::string name;
  std::string heading;
};

std::vector<ListedColumn> listed_columns(std::span<const Run> runs, const CaseQuery& query) {
  std::vector<ListedColumn> listed{{"method", "Method"}, {"case", "Case"}};
  const auto add = [&](const std::string& name, const std::string& heading) {
    if (std::none_of(listed.begin(), listed.end(),
                     [&](const ListedColumn& column) { return column.name == name; })) {
      listed.push_back({name, heading});
    }
  };
  if (!query.columns.empty()) {
    for (const std::string& name : query.columns) {
      add(name, name);
    }
    return listed;
  }
  const auto in_any = [&](const auto& test) { return std::ranges::any_of(runs, test); };
  if (in_any([](const Run& run) { return has_names(*run.results); })) {
    add("name", "Name");
  }
  listed.insert(listed.end(), {{"target_m.x", "x (m)"},
                               {"target_m.y", "y (m)"},
                               {"target_spin_rps.x", "Spin x (rps)"},
                               {"target_spin_rps.y", "Spin y (rps)"},
                               {"target_spin_rps.z", "Spin z (rps)"},
                               {"valid", "Valid"},
                               {"met", "Met"},
                               {"legal", "Legal"},
                               {"landing_error_m", "Landing error (m)"},
                               {"spin_error_rps", "Spin error (rps)"},
                               {"racket_velocity_m_s", "Racket (m/s)"},
                               {"peak_m", "Peak (m)"},
                               {"flight_time_s", "Flight (s)"},
                               {"length", "Length"}});
  if (in_any([](const Run& run) { return run.has("robustness"); })) {
    add("valid_probability", "P(valid)");
    add("ellipse_axes_m.0", "Major axis (m)");
    add("ellipse_axes_m.1", "Minor axis (m)");
  }
  for (const std::string& text : query.where) {
    const Condition condition(text);
    if (condition.column() != "reason") {
      add(condition.column(), condition.column());
    }
  }
  for (const std::string& key : query.sort) {
    add(sorted_column(key), sorted_column(key));
  }
  if (std::ranges::any_of(case_column(runs, "missed_goals").texts,
                          [](const std::string& text) { return !text.empty(); })) {
    add("missed_goals", "Missed goals");
  }
  add("reason", "Reason");
  return listed;
}

}  // namespace

bool has_names(const Results& results) {
  return std::ranges::any_of(results.reader("cases/name").texts({}),
                             [](const std::string& name) { return !name.empty(); });
}

TextTable case_table(std::span<const Run> runs, const CaseQuery& query) {
  std::size_t cases = 0;
  for (const Run& run : runs) {
    cases += run.size();
  }
  std::vector<std::size_t> rows(cases);
  std::iota(rows.begin(), rows.end(), 0);
  for (const std::string& text : query.where) {
    const Condition condition(text);
    condition.filter(case_column(runs, condition.column()), rows);
  }
  std::for_each(query.sort.rbegin(), query.sort.rend(),
                [&](const std::string& key) { sort_cases(runs, key, rows); });
  const std::size_t matches = rows.size();
  rows.resize(std::min<std::size_t>(matches, query.limit.value_or(matches)));

  TextTable table("cases", "Cases",
                  rows.size() == cases ? ""
                                       : fmt::format("{} of {} cases match, and {} are listed.",
                                                     matches, cases, rows.size()));
  for (const ListedColumn& listed : listed_columns(runs, query)) {
    TextColumn column = case_column(runs, listed.name);
    std::vector<double> chosen(rows.size());
    std::transform(rows.begin(), rows.end(), chosen.begin(),
                   [&](std::size_t row) { return column.numbers[row]; });
    column.numbers = std::move(chosen);
    column.heading = listed.heading;
    table.add_column(std::move(column));
  }
  return table;
}

}  // namespace ttserve
