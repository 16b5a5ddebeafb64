#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "scenarios/text/number_table.hpp"

namespace ttserve {

struct TableHeader {
  struct Found {
    const WantedColumn* column;
    std::size_t cell;
  };

  char separator = ',';
  std::size_t line = 0;  ///< From 1.
  std::size_t end = 0;   ///< Where the rows begin, in bytes.
  std::vector<std::string_view> cells;
  std::vector<Found> found;         ///< In the order of the wanted columns.
  std::vector<std::string> others;  ///< The names that nobody asked for.
};

/// Finds the line that names the columns, below any title, and with it the separator. Throws
/// InputError when a required column is missing, or a wanted one is there twice.
TableHeader find_header(std::string_view text, const std::string& origin,
                        const std::vector<WantedColumn>& columns);

}  // namespace ttserve
