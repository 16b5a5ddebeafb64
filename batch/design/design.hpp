#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <vector>

#include "results/analysis/text_table.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {

struct DesignRequest {
  std::string
      method;  ///< Whose cell it starts from and whose planner judges. Empty for the only one.
  int threads = 1;
  /// Gets the share of the work that is done, on the thread that asked for the design.
  std::function<void(double)> on_progress;
};

struct Design {
  /// The resolved scenario with the chosen cell in every method, and the record for its report.
  std::string scenario_json;
  /// The shares met before and after, the keys that changed, where to drill, and what limits the
  /// rest.
  std::vector<TextTable> tables;
  bool interrupted = false;
};

/// Finds the cell that meets the most of a scenario's requests: see docs/design.md. The answer
/// depends on the scenario alone. Once `stop` is set it gives the best cell so far, with figures
/// from fewer requests. Throws InputError if there is no arm, or no cell that can be built.
Design design_cell(const Scenario& scenario, const DesignRequest& request,
                   const std::atomic<bool>& stop);

}  // namespace ttserve
