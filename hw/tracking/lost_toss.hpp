#pragma once

#include <span>
#include <string>

#include "hw/tracking/stream.hpp"

namespace ttserve {

/// The likeliest reason why a toss that was expected is not among the positions, and what to check.
std::string why_toss_was_lost(const Ball& ball, const FlightPrior& expected,
                              std::span<const TimedPosition> positions, const StreamCounts& counts);

}  // namespace ttserve
