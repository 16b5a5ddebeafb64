#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "calibration/landings.hpp"

namespace ttserve {

struct LandingRow {
  std::int64_t case_index = 0;
  SeenServe seen;
  std::string where;  ///< Its file and line.
};

/// Where the cases of a results file really landed. Throws InputError that names file and line.
std::vector<LandingRow> read_landings(const std::string& path);

}  // namespace ttserve
