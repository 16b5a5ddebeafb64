#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "calibration/calibration.hpp"
#include "scenarios/scenario.hpp"

// `ttserve simulate`. docs/calibration.md lists the columns.

namespace ttserve {

struct SimulatedColumn {
  std::string name;
  std::variant<std::vector<double>, std::vector<std::int64_t>, std::vector<std::string>> values;
  bool flag = false;  ///< Its whole numbers are 0 and 1.
};

struct SimulatedTable {
  std::vector<SimulatedColumn> columns;
  std::size_t rows = 0;
  std::vector<std::string> summary;   ///< Lines for people: how many are valid, and how far off.
  std::vector<std::string> warnings;  ///< Of the scenario in a results file.
};

/// Rolls out balls that have just been struck. No threads means all cores.
SimulatedTable simulate_states(const PlanSetup& setup, std::span<const ObservedServe> states,
                               double velocity_delay_s = 0, int threads = 0);

/// Plays the plans of FILE.h5[:METHOD] in the cell of another scenario; without one, in their own
/// with the overrides. The table is one that `fit landings` reads.
SimulatedTable simulate_results(const std::string& file_and_method,
                                const std::optional<Scenario>& other,
                                const std::string& other_method = "",
                                const std::vector<std::string>& overrides = {});

}  // namespace ttserve
