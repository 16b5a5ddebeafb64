#include <algorithm>
#include <cmath>

#include "scenarios/text/number_table.hpp"
#include "tests/fuzz/fuzz.hpp"

void ttserve::fuzz(const std::string& bytes) {
  const auto table = read_or_refuse([&] {
    return parse_table(bytes, "input", {{"x_m", {"x"}}, {"y_m"}, {"z_m", {}, false, true}});
  });
  if (!table) {
    return;
  }
  require(table->rows() > 0, "a table has rows");
  for (const auto& column : table->values) {
    require(column.size() == table->rows(), "every column has every row");
  }
  for (const char* name : {"x_m", "y_m"}) {
    const auto& column = table->column(name);
    require(std::all_of(column.begin(), column.end(), [](double x) { return std::isfinite(x); }),
            "a column without gaps is finite");
  }
}
