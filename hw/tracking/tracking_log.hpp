#pragma once

#include "hw/measurement.hpp"
#include "results/hdf5/hdf5.hpp"

namespace ttserve {

/// Adds to a replay's log, which has its serves already, what a tracker saw and what a simulated
/// lab knows. A replay with neither gets nothing.
void write_tracking(const h5::File& log, const Playlist& playlist, const Recording& recording,
                    const std::vector<MeasuredServe>& serves);

}  // namespace ttserve
