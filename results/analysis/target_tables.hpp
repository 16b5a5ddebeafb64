#pragma once

#include <span>

#include "results/analysis/run.hpp"
#include "results/analysis/text_table.hpp"

// Tables that gather cases by their targets. They judge a run by its last stage.

namespace ttserve {

/// The spin reached for each spin asked for. It has no rows where spins are random.
TextTable spin_table(std::span<const Run> runs);

/// Cells of the table's surface, per spin: at most 40 x 40 x 12 for a run of any size.
TextTable map_table(std::span<const Run> runs);

/// Whether there are several cases that differ in spin alone.
bool varies_only_spin(const Run& run);

}  // namespace ttserve
