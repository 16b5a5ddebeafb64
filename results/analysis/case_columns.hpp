#pragma once

#include <span>
#include <string>

#include "results/analysis/run.hpp"
#include "results/analysis/text_table.hpp"

namespace ttserve {

/// A value for each case of each run, one run after the other; NaN or empty where a run has none.
/// Texts are numbered in alphabetical order, so that every column sorts by its numbers.
///
/// The name is `method`, `case`, `name`, `target_m`, `target_spin_rps`, `target_` and a goal, or a
/// column of the results format. Without its group it is sought in robustness, arm and serve, in
/// that order. A vector gives its length, or with `.x`, `.y`, `.z`, `.0`, `.1`... one component.
/// Throws InputError that lists the names.
TextColumn case_column(std::span<const Run> runs, const std::string& name);

}  // namespace ttserve
