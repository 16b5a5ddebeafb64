#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "batch/design/cell_space.hpp"
#include "batch/design/trials.hpp"

namespace ttserve::design {

/// The cell that serves these requests best, as far as so much work finds it; once `stop` is set,
/// the best so far. The requests must be in random order. Throws InputError, with the commonest
/// cause, if the space holds no cell that can be built.
///
/// Cells from all over the space first race on ever more requests (successive halving; Jamieson and
/// Talwalkar, 2016). The leaders are then improved by a direct search, which drops a cell as soon
/// as its first requests show it to be worse.
Placement search_cell(const CellSpace& space, std::span<const Request> requests, Trials& trials,
                      double work, std::uint64_t seed, const std::atomic<bool>& stop);

}  // namespace ttserve::design
