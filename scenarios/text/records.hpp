#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace ttserve {

/// One row of a text table: a line, or several where a quoted cell holds line ends.
struct Record {
  std::vector<std::string_view> cells;  ///< Trimmed, and without their quotes.
  std::size_t size = 0;                 ///< In bytes, with the line end.
  bool well_quoted = true;
};

/// Splits off the first record of a text. A space as the separator means any run of blanks.
void split_record(std::string_view text, char separator, Record& record);

/// Up to and with the first line end.
std::string_view first_line(std::string_view text);

}  // namespace ttserve
