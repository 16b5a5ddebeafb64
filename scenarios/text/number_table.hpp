#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ttserve {

/// A column to look for. Letter case, spaces and punctuation do not count: "X (m)" is `x_m`.
struct WantedColumn {
  std::string name;
  std::vector<std::string> other_names;
  bool required = true;
  bool may_have_gaps = false;  ///< An empty cell or NaN is then read as NaN, and is no error.
  bool any_unit = false;       ///< Its name may state another unit, as "X (mm)" does for `x_m`.
  bool is_text = false;
  double unstated_per_unit = 1;  ///< Divides the values where the table states no unit.
  bool may_be_infinite = false;
};

/// The wanted columns of a text table. Every value is finite, unless its column allows more.
struct NumberTable {
  std::string origin;
  std::vector<std::string> names;  ///< Of the columns that were found, as `WantedColumn::name`.
  std::vector<std::vector<double>> values;      ///< Per name, per row.
  std::vector<std::size_t> lines;               ///< Per row, from 1.
  std::vector<std::string> other_names;         ///< Of the columns that were ignored, as written.
  std::vector<std::vector<std::string>> texts;  ///< Per name, per row; empty for numbers.

  [[nodiscard]] std::size_t rows() const { return lines.size(); }
  [[nodiscard]] bool has(std::string_view name) const;
  /// Throws InputError when the table has no such column.
  [[nodiscard]] const std::vector<double>& column(std::string_view name) const;
  /// Empty where the table has no such column.
  [[nodiscard]] std::string_view text(std::string_view name, std::size_t row) const;
  /// "FILE, line N", to begin a message about a row.
  [[nodiscard]] std::string where(std::size_t row) const;
};

/// Whether a cell is empty, or holds what a script writes for no value.
bool marks_a_gap(std::string_view cell);

inline constexpr std::size_t max_table_mib = 512;

/// Reads a table as a spreadsheet, a script or a person saves it, whatever its encoding, separator
/// and decimal mark. Values are converted from the units of a row below the header. Other columns
/// are ignored, and there is at least one row. Throws InputError that names the file, the line and
/// the cause.
NumberTable read_table(const std::string& path, const std::vector<WantedColumn>& columns);

/// The same from a file's bytes; `origin` names them in messages.
NumberTable parse_table(std::string bytes, const std::string& origin,
                        const std::vector<WantedColumn>& columns);

}  // namespace ttserve
