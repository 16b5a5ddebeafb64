#include "scenarios/answer_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "judge/answer_referee.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::array stroke_columns{"normal_x", "normal_y", "normal_z",
                                    "vx_m_s",   "vy_m_s",   "vz_m_s"};
constexpr std::array case_wide_columns{"launch_time_s", "launch_speed_m_s", "solve_time_s",
                                       "iterations"};
constexpr const char* angle_columns = "q{}_rad";
constexpr const char* speed_columns = "dq{}_rad_s";

std::string joint_column(const char* pattern, int joint) {
  return fmt::format(fmt::runtime(pattern), joint + 1);
}

std::vector<WantedColumn> answer_columns() {
  std::vector<std::string> names{"hit_z_m", "apex_m", "time_s"};
  names.insert(names.end(), stroke_columns.begin(), stroke_columns.end());
  names.insert(names.end(), case_wide_columns.begin(), case_wide_columns.end());
  // One more than any arm has, so that a column too many is noticed.
  for (int joint = 0; joint <= max_joints; ++joint) {
    names.insert(names.end(),
                 {joint_column(angle_columns, joint), joint_column(speed_columns, joint)});
  }
  std::vector<WantedColumn> columns{{.name = "case"}};
  for (const std::string& name : names) {
    columns.push_back({.name = name,
                       .required = false,
                       .may_have_gaps = true,
                       .any_unit = true,
                       .may_be_infinite = true});
  }
  return columns;
}

}  // namespace

AnswerTable::AnswerTable(const std::string& path, const PlanSetup& setup, std::size_t cases)
    : table_(read_table(path, answer_columns())),
      kind_(table_.has("q1_rad") || (table_.has("time_s") && !table_.has("normal_x"))
                ? AnswerKind::motions
                : AnswerKind::strokes),
      joints_(setup.robot.robot.size()) {
  check_columns(setup);
  gather_cases(cases);
}

void AnswerTable::check_columns(const PlanSetup& setup) const {
  const bool tossed = !setup.serve.return_stroke;
  const TossRoom room = tossed ? toss_room_of(setup) : TossRoom{};
  std::vector<std::string> missing;
  const auto need = [&](const std::string& name, bool needed) {
    if (needed && !table_.has(name)) {
      missing.push_back(name);
    }
  };
  if (kind_ == AnswerKind::strokes) {
    for (const char* name : stroke_columns) {
      need(name, true);
    }
    need("hit_z_m", room.hit_height_m.lowest < room.hit_height_m.highest);
    need("apex_m", room.apex_m.lowest < room.apex_m.highest);
  } else {
    bool speeds = false;
    for (int joint = 0; joint < joints_; ++joint) {
      speeds = speeds || table_.has(joint_column(speed_columns, joint));
    }
    need("time_s", true);
    for (int joint = 0; joint < joints_; ++joint) {
      need(joint_column(angle_columns, joint), true);
      need(joint_column(speed_columns, joint), speeds);
    }
    need("launch_time_s", tossed);
    need("launch_speed_m_s", room.apex_m.lowest < room.apex_m.highest);
    if (const std::string extra = joint_column(angle_columns, joints_); table_.has(extra)) {
      throw InputError(
          fmt::format("{}: it has the column {}, but the scenario's robot has {} joints",
                      table_.origin, extra, joints_));
    }
  }
  if (!missing.empty()) {
    throw InputError(fmt::format(
        "{}: as a table of {} for this scenario, it lacks the column{} {}{}", table_.origin,
        kind_ == AnswerKind::strokes ? "strokes" : "motions", missing.size() > 1 ? "s" : "",
        joined(missing),
        table_.other_names.empty() ? "" : "; it has others: " + listed(table_.other_names)));
  }
}

void AnswerTable::gather_cases(std::size_t cases) {
  const std::vector<double>& numbers = table_.column("case");
  for (std::size_t row = 0; row < table_.rows(); ++row) {
    const double number = numbers[row];
    if (number != std::floor(number) || number < 0 || number >= static_cast<double>(cases)) {
      throw InputError(fmt::format("{}: there is no case {:g}; the scenario has the cases 0 to {}",
                                   table_.where(row), number, cases - 1));
    }
    Rows& rows = rows_by_case_[static_cast<std::size_t>(number)];
    if (kind_ == AnswerKind::strokes && !rows.empty()) {
      throw InputError(fmt::format("{}: case {:g} already has a stroke, on line {}",
                                   table_.where(row), number, table_.lines[rows.front()]));
    }
    rows.push_back(row);
  }
  for (const auto& [case_index, rows] : rows_by_case_) {
    for (const char* column : case_wide_columns) {
      const double first = of_case(column, rows);
      const bool counts =
          column == std::string_view("solve_time_s") || column == std::string_view("iterations");
      if (std::isnan(first)) {
        continue;
      }
      const std::vector<double>& values = table_.column(column);
      for (const std::size_t row : rows) {
        const double value = values[row];
        if (!std::isnan(value) && value != first) {
          throw InputError(fmt::format("{}: {} is {} here, but {} in an earlier row of case {}",
                                       table_.where(row), column, value, first, case_index));
        }
        if (counts && (value < 0 || value > 2e9)) {
          throw InputError(fmt::format("{}: {} must be from 0 to 2e9, not {}", table_.where(row),
                                       column, value));
        }
      }
    }
  }
}

double AnswerTable::cell(std::string_view column, std::size_t row) const {
  return table_.has(column) ? table_.column(column)[row] : absent;
}

/// The first that is given, since a spreadsheet's user may write it only once.
double AnswerTable::of_case(std::string_view column, const Rows& rows) const {
  if (table_.has(column)) {
    const std::vector<double>& values = table_.column(column);
    for (const std::size_t row : rows) {
      if (!std::isnan(values[row])) {
        return values[row];
      }
    }
  }
  return absent;
}

Eigen::MatrixXd AnswerTable::of_joints(const char* pattern, const Rows& rows) const {
  Eigen::MatrixXd values(joints_, rows.size());
  for (int joint = 0; joint < joints_; ++joint) {
    const std::vector<double>& column = table_.column(joint_column(pattern, joint));
    for (int sample = 0; sample < values.cols(); ++sample) {
      values(joint, sample) = column[rows[sample]];
    }
  }
  return values;
}

Answer AnswerTable::answer(std::size_t case_index) const {
  const auto found = rows_by_case_.find(case_index);
  if (found == rows_by_case_.end()) {
    return {NoAnswer{"there is no answer: the case is missing from the table"}};
  }
  Rows rows = found->second;
  Answer answer{.solve_time_s = of_case("solve_time_s", rows),
                .iterations = static_cast<int>(std::fmax(of_case("iterations", rows), 0))};
  if (kind_ == AnswerKind::strokes) {
    const auto at = [&](std::string_view column) { return cell(column, rows.front()); };
    answer.given = StrokeAnswer{{{at("normal_x"), at("normal_y"), at("normal_z")},
                                 {at("vx_m_s"), at("vy_m_s"), at("vz_m_s")}},
                                {absent, absent, at("hit_z_m")},
                                at("apex_m")};
    return answer;
  }
  // The table may have been sorted by anything.
  const std::vector<double>& times_s = table_.column("time_s");
  if (std::ranges::none_of(rows, [&](std::size_t row) { return std::isnan(times_s[row]); })) {
    std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return times_s[row]; });
  }
  SampledMotion motion{Eigen::VectorXd::Map(times_s.data(), std::ssize(times_s))(rows),
                       of_joints(angle_columns, rows)};
  if (table_.has("dq1_rad_s")) {
    motion.dq_rad_s = of_joints(speed_columns, rows);
    if (motion.dq_rad_s.array().isNaN().all()) {
      motion.dq_rad_s.resize(0, 0);
    }
  }
  motion.launch = {of_case("launch_time_s", rows), of_case("launch_speed_m_s", rows)};
  answer.given = std::move(motion);
  return answer;
}

}  // namespace ttserve
