#include "scenarios/target_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <filesystem>

#include "scenarios/text/number_table.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

constexpr std::array<const char*, 3> spin_columns{"spin_x_rps", "spin_y_rps", "spin_z_rps"};

/// An absent spin column is zero, so a misnamed one would lose its spin without a word.
void check_other_columns(const NumberTable& table, std::vector<std::string>& warnings) {
  for (const std::string& other : table.other_names) {
    const std::string name = folded(other);
    bool spin_absent = false;
    for (const std::string column : spin_columns) {
      spin_absent = spin_absent || !table.has(column);
      if (!table.has(column) && name.starts_with(folded(column.substr(0, 6)))) {
        throw InputError(fmt::format(
            "{}: the column \"{}\" is not known; rename it if it is {}, in turns per second",
            table.origin, excerpt(other), column));
      }
    }
    if (spin_absent && (name.find("spin") < name.size() || name.ends_with("rps") ||
                        name.ends_with(folded("rad_s")) || name.ends_with("rpm"))) {
      warnings.push_back(fmt::format("{}: the column \"{}\" is ignored; spin is read from {}",
                                     table.origin, excerpt(other),
                                     joined({spin_columns.begin(), spin_columns.end()})));
    }
  }
}

/// A goal under another name would not be pursued, and yet its case would count as met.
void warn_of_misspelt_goals(const NumberTable& table, std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  for (const Goal* goal : all_goals()) {
    names.emplace_back(goal->name);
  }
  for (const std::string& other : table.other_names) {
    const std::string name = folded(other);
    const std::optional<std::string> near = nearest_word(other, names);
    const auto has_word = [&](const std::string& word) {
      return name.starts_with(word) || other.find('_' + word) < other.size();
    };
    if (near || has_word("max") || has_word("min")) {
      warnings.push_back(fmt::format(
          "{}: the column \"{}\" is ignored; {}", table.origin, excerpt(other),
          near ? "rename it if it is the goal " + *near : "the goals are " + joined(names)));
    }
  }
}

/// As the goal spells it, and empty for what scripts write into an empty cell.
std::string_view word_of_goal(const Goal& goal, std::string_view cell) {
  for (const std::string_view word : goal.words) {
    if (folded(word) == folded(cell)) {
      return word;
    }
  }
  return marks_a_gap(cell) ? "" : cell;
}

Goals goals_of_row(const NumberTable& table, std::size_t row) {
  Goals goals;
  try {
    for (const Goal* goal : all_goals()) {
      if (!goal->words.empty()) {
        goals.set(goal->name, excerpt(word_of_goal(*goal, table.text(goal->name, row))));
      } else if (table.has(goal->name)) {
        goals.set(goal->name, table.column(goal->name)[row]);
      }
    }
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", table.where(row), error.what()));
  }
  return goals;
}

std::string name_of_row(const NumberTable& table, std::size_t row) {
  std::string name(table.text("name", row));
  for (auto at = name.find("\"\""); at < name.size(); at = name.find("\"\"", at + 1)) {
    name.erase(at, 1);
  }
  return is_plain_line(name) ? name : excerpt(name);
}

std::vector<WantedColumn> request_columns() {
  std::vector<WantedColumn> columns{{"x_m"}, {.name = "y_m", .may_have_gaps = true}};
  for (const char* name : spin_columns) {
    columns.push_back({.name = name, .required = false});
  }
  columns.push_back({.name = "name", .required = false, .is_text = true});
  for (const Goal* goal : all_goals()) {
    columns.push_back({.name = std::string(goal->name),
                       .required = false,
                       .may_have_gaps = true,
                       .any_unit = goal->words.empty(),
                       .is_text = !goal->words.empty()});
  }
  return columns;
}

}  // namespace

Targets read_requests(const std::string& path, std::vector<std::string>& warnings) {
  const NumberTable table = read_table(path, request_columns());
  check_other_columns(table, warnings);
  warn_of_misspelt_goals(table, warnings);
  Targets targets;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    Request request{.landing_m = {table.column("x_m")[row], table.column("y_m")[row]},
                    .goals = goals_of_row(table, row),
                    .name = name_of_row(table, row)};
    for (int axis = 0; axis < 3; ++axis) {
      const char* name = spin_columns[axis];
      request.spin_rps[axis] = table.has(name) ? table.column(name)[row] : 0;
    }
    check_request(request, table.where(row));
    targets.add(request);
  }
  return targets;
}

std::vector<Target> read_targets(const std::string& path, std::vector<std::string>& warnings) {
  return std::get<std::vector<Target>>(read_requests(path, warnings).source);
}

TargetFile record_targets(const std::string& path, const std::vector<Target>& targets) {
  std::uint64_t checksum = 0;
  for (const Target& target : targets) {
    const Vec3& spin = target.spin_rps;
    for (const double value :
         {target.landing_m.x(), target.landing_m.y(), spin.x(), spin.y(), spin.z()}) {
      checksum = Random(checksum, std::bit_cast<std::uint64_t>(value)).bits();
    }
  }
  return {std::filesystem::absolute(path).string(), targets.size(),
          fmt::format("{:016x}", checksum)};
}

TargetFile record_requests(const std::string& path, const Targets& targets) {
  TargetFile record = record_targets(path, std::get<std::vector<Target>>(targets.source));
  std::uint64_t checksum = 0;
  for (const TargetDetails& details : targets.details) {
    for (std::size_t goal = 0; goal < all_goals().size(); ++goal) {
      if (!std::isnan(details.goals[goal])) {
        checksum =
            Random(checksum + goal, std::bit_cast<std::uint64_t>(details.goals[goal])).bits();
      }
    }
    for (const char letter : details.name + '\n') {
      checksum = Random(checksum, static_cast<unsigned char>(letter)).bits();
    }
  }
  record.checksum += targets.details.empty() ? "" : fmt::format("-{:016x}", checksum);
  return record;
}

}  // namespace ttserve
