#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "results/analysis/case_table.hpp"
#include "results/analysis/run.hpp"

namespace ttserve {

struct SummaryOptions {
  std::string table;         ///< Only this one. By default those that suit the kind of experiment.
  bool every_table = false;  ///< Also the long ones, which are for drawing.
  CaseQuery cases;           ///< Unless it is empty, the table is that of the cases.
};

/// The tables of results files or of one integrator study, the most telling one first. A source is
/// FILE.h5 or FILE.h5:METHOD.
std::vector<TextTable> summary_tables(const std::vector<std::string>& sources,
                                      const SummaryOptions& options = {});

/// The same of runs that are open.
std::vector<TextTable> summary_of_runs(const std::vector<Run>& runs);

/// Prints a results file's tables to standard output, as `ttserve show` does with no option.
void print_summary(const std::filesystem::path& file);

}  // namespace ttserve
