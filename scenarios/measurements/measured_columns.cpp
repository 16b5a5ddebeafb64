#include "scenarios/measurements/measured_columns.hpp"

#include <fmt/format.h>

#include <cmath>

#include "calibration/quantile.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// Refuses a column in the wrong unit. It goes by the median, so a stray value is just an outlier.
void check_size(const NumberTable& table, std::string_view name, double most, const char* unit) {
  if (!table.has(name)) {
    return;
  }
  std::vector<double> sizes = table.column(name);
  for (double& size : sizes) {
    size = std::abs(size);
  }
  if (const double median = finite_quantile(sizes, 0.5); median > most) {
    throw InputError(fmt::format("{}: {} is typically {:g}, far too much for {}: check its unit",
                                 table.origin, name, median, unit));
  }
}

}  // namespace

WantedColumn optional_column(std::string name, std::vector<std::string> other_names) {
  return {std::move(name), std::move(other_names), false, true};
}

double cell_of(const NumberTable& table, std::string_view name, std::size_t row) {
  return table.has(name) ? table.column(name)[row] : absent;
}

Vec3 vector_of(const NumberTable& table, const std::vector<WantedColumn>& columns,
               std::size_t first, std::size_t row) {
  return {cell_of(table, columns[first].name, row), cell_of(table, columns[first + 1].name, row),
          cell_of(table, columns[first + 2].name, row)};
}

bool has_both(const NumberTable& table, std::string_view one, std::string_view other) {
  if (table.has(one) != table.has(other)) {
    throw InputError(fmt::format("{}: it has the column {} but not {}", table.origin,
                                 table.has(one) ? one : other, table.has(one) ? other : one));
  }
  return table.has(one);
}

void check_metres(const NumberTable& table, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    check_size(table, name, 8, "metres");
  }
}

void check_speeds(const NumberTable& table, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    check_size(table, name, 60, "metres per second");
  }
}

}  // namespace ttserve
