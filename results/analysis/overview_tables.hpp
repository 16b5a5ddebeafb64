#pragma once

#include <span>

#include "results/analysis/run.hpp"
#include "results/analysis/text_table.hpp"

// The serves as a player would judge them, whichever solver made them.

namespace ttserve {

/// A row per run: the share met, and the serves' height, pace and reliability.
TextTable overview_table(std::span<const Run> runs);

/// What the serves that are valid but not met fall short of: the landing, the spin or a goal.
TextTable unmet_table(std::span<const Run> runs);

}  // namespace ttserve
