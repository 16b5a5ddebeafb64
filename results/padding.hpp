#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "results/columns.hpp"

// Motions of different sizes in one column: see MethodLayout::padded.

namespace ttserve {

/// What comes before the packed values of a padded motion.
struct PaddedHead {
  std::uint32_t values = 0;
  std::int32_t hit_node = 0;
};

PaddedHead head_of(std::string_view bytes);

/// Appends one row of a padded column, given the values of a motion whose hit is at that node.
void append_padded(const Column& column, std::span<const double> values, int hit_node,
                   std::vector<double>& numbers);

/// Makes room in a padded shape for so many nodes, with their hit at that one.
void widen(MotionShape& shape, int nodes, int hit_node);
/// The same for the packed bytes of a padded motion's times.
void widen(MotionShape& shape, std::string_view packed_times);

/// The nodes around the hit that have a time.
Motion without_padding(const Motion& motion);

}  // namespace ttserve
