#include "scenarios/measurements/landing_file.hpp"

#include <fmt/format.h>

#include <cmath>

#include "scenarios/measurements/measured_columns.hpp"
#include "scenarios/text/words.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// From a lab's own word, or from the reason that `simulate` prints.
SeenServe::End end_named(std::string_view text) {
  const std::string word = folded(text);
  if (word == "net" || word == "let" || text == describe(Fault::touches_net)) {
    return SeenServe::End::touched_net;
  }
  if (word == "off" || word == "out" || word == "long" || word == "wide" ||
      text == describe(Fault::lands_off_table)) {
    return SeenServe::End::missed_table;
  }
  return SeenServe::End::unsaid;
}

}  // namespace

std::vector<LandingRow> read_landings(const std::string& path) {
  constexpr double most_cases = 1e15;
  std::vector<WantedColumn> columns{
      {"case"}, {.name = "reason", .other_names = {"outcome"}, .required = false, .is_text = true}};
  for (const std::string name : {"landing_x_m", "landing_y_m", "first_x_m", "first_y_m"}) {
    columns.push_back({.name = name,
                       .required = name.starts_with("landing"),
                       .may_have_gaps = true,
                       .any_unit = true});
  }
  const NumberTable table = read_table(path, columns);
  has_both(table, "first_x_m", "first_y_m");
  check_metres(table, {"landing_y_m", "first_y_m"});
  std::vector<LandingRow> rows;
  rows.reserve(table.rows());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double number = table.column("case")[row];
    if (number != std::floor(number) || number < 0 || number > most_cases) {
      throw InputError(
          fmt::format("{}: case must be a whole number from 0, not {}", table.where(row), number));
    }
    rows.push_back({static_cast<std::int64_t>(number),
                    {{cell_of(table, "first_x_m", row), cell_of(table, "first_y_m", row)},
                     {cell_of(table, "landing_x_m", row), cell_of(table, "landing_y_m", row)},
                     end_named(table.text("reason", row))},
                    table.where(row)});
  }
  return rows;
}

}  // namespace ttserve
