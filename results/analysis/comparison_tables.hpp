#pragma once

#include <span>
#include <string>
#include <vector>

#include "results/analysis/comparison.hpp"
#include "results/analysis/text_table.hpp"

namespace ttserve {

/// The tables `measures`, `time`, `differences`, `changed` and `verdict`, or the one named.
std::vector<TextTable> comparison_tables(std::span<const Comparison> comparisons,
                                         const RegressionTolerances& tolerances,
                                         const std::string& table_name = "");

}  // namespace ttserve
