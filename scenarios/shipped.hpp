#pragma once

#include <string_view>
#include <vector>

namespace ttserve {

struct ShippedScenario {
  std::string_view name;  ///< Without ".json".
  std::string_view json;
};

/// The files of scenarios/shipped, which are built into the library, by name.
std::vector<ShippedScenario> shipped_scenarios();

}  // namespace ttserve
