#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "results/analysis/run.hpp"
#include "results/analysis/text_table.hpp"

namespace ttserve {

/// Which cases to list, and how. Columns are named as `case_column` takes them.
struct CaseQuery {
  bool wanted = false;             ///< Asks for the list even with nothing else set.
  std::vector<std::string> where;  ///< Such as "legal", "valid_probability>0.9" or "reason~net".
  std::vector<std::string> sort;   ///< Ascending, or with a "-" in front descending. NaN is last.
  std::vector<std::string>
      columns;  ///< By default the usual ones, and those of `where` and `sort`.
  std::optional<std::int64_t> limit;

  [[nodiscard]] bool empty() const {
    return !wanted && where.empty() && sort.empty() && columns.empty() && !limit;
  }
};

bool has_names(const Results& results);

/// A row for each case of each run that the query selects. Throws InputError on a bad query.
TextTable case_table(std::span<const Run> runs, const CaseQuery& query);

}  // namespace ttserve
