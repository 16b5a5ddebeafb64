#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "results/analysis/statistics.hpp"

namespace ttserve {

/// How a column's values are shown to people. JSON and CSV carry them in full.
enum class CellKind {
  text,
  count,
  number,   ///< Three significant digits.
  percent,  ///< One decimal, and 0 or 100 only when it is exactly that.
  spread,   ///< median [P95]
};

struct TextColumn {
  std::string key;  ///< Its name in JSON and CSV, with the unit.
  std::string heading;
  CellKind kind = CellKind::text;
  /// One per row. Of a spread they are the medians, and of text the places in `texts`.
  std::vector<double> numbers;
  std::vector<double> p95s;
  std::vector<std::string> texts;

  [[nodiscard]] const std::string& text(std::size_t row) const {
    return texts[static_cast<std::size_t>(numbers[row])];
  }
};

/// A table to print. Each cell is given with its column's names, so that a heading stands beside
/// the code that computes its values; every row must give the same columns in the same order.
class TextTable {
 public:
  TextTable(std::string name, std::string title, std::string note = {});

  /// Begins a row.
  TextTable& row();
  TextTable& text(std::string_view key, std::string_view heading, std::string value);
  TextTable& count(std::string_view key, std::string_view heading, double value);
  TextTable& number(std::string_view key, std::string_view heading, double value);
  TextTable& percent(std::string_view key, std::string_view heading, double value);
  TextTable& spread(std::string_view key, std::string_view heading, Spread value);

  /// The other way to fill a table: with whole columns, all of one length.
  void add_column(TextColumn column);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] const std::vector<TextColumn>& columns() const { return columns_; }

  std::string name;
  std::string title;
  std::string note;
  bool transposed = false;  ///< People get a line per column, which suits few and wide rows.

 private:
  TextColumn& next_column(std::string_view key, std::string_view heading, CellKind kind);

  std::vector<TextColumn> columns_;
  std::size_t rows_ = 0;
  std::size_t cells_in_row_ = 0;
};

/// Where a name that a user gave is among those of some tables. Throws InputError that lists them.
std::size_t place_of_table(const std::vector<std::string>& names, const std::string& name);

}  // namespace ttserve
