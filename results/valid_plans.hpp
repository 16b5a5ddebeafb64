#pragma once

#include <functional>
#include <string>
#include <vector>

#include "results/files/output_file.hpp"
#include "results/results.hpp"

namespace ttserve {

/// Some valid plans of one method, to be gone through in little memory.
struct ValidPlans {
  const Results& results;
  std::string method;
  std::vector<std::size_t> rows;  ///< Empty for all of them.

  [[nodiscard]] const PlanSetup& setup() const { return results.scenario().method(method).setup; }

  /// With their motions. Rows that are not valid are passed over.
  void each(const std::function<void(std::size_t case_index, const Plan& plan)>& use) const;
};

/// Writes their traces (docs/export.md), and commits the file. Returns their number; without any it
/// writes nothing.
std::size_t write_traces(const ValidPlans& plans, double rate_hz, OutputFile& output);

/// Gives them, piece by piece, as the table that `ttserve judge` reads: sampled motions where they
/// are full ones, and else strokes. Returns their number.
std::size_t write_answers(const ValidPlans& plans, double rate_hz,
                          const std::function<void(std::string_view)>& write);

}  // namespace ttserve
