#include "results/padding.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

namespace ttserve {

PaddedHead head_of(std::string_view bytes) {
  PaddedHead head;
  std::memcpy(&head, bytes.data(), std::min(bytes.size(), sizeof head));
  return head;
}

Motion without_padding(const Motion& motion) {
  int first = motion.hit_node;
  int last = motion.hit_node;
  while (first > 0 && !std::isnan(motion.time_s[first - 1])) {
    --first;
  }
  while (last < motion.intervals() && !std::isnan(motion.time_s[last + 1])) {
    ++last;
  }
  const int intervals = last - first;
  return {motion.time_s.segment(first, intervals + 1),
          motion.q_rad.middleCols(first, intervals + 1),
          motion.dq_rad_s.middleCols(first, intervals + 1),
          motion.ddq_rad_s2.middleCols(first, intervals),
          motion.torque_nm.middleCols(first, intervals),
          motion.hit_node - first};
}

void append_padded(const Column& column, std::span<const double> values, int hit_node,
                   std::vector<double>& numbers) {
  const std::size_t per_node = column.values / column.row_shape.front();
  const int nodes_before = column.padded_hit_node.value_or(0) - hit_node;
  if (nodes_before < 0 || nodes_before * per_node + values.size() > column.values) {
    throw std::logic_error("a motion does not fit the column " + column.path);
  }
  const std::size_t row = numbers.size();
  numbers.resize(row + column.values, absent);
  std::ranges::copy(values,
                    numbers.begin() + static_cast<std::ptrdiff_t>(row + nodes_before * per_node));
}

void widen(MotionShape& shape, int nodes, int hit_node) {
  const int after_hit = std::max(shape.intervals - shape.hit_node, nodes - 1 - hit_node);
  shape.hit_node = std::max(shape.hit_node, hit_node);
  shape.intervals = shape.hit_node + after_hit;
}

void widen(MotionShape& shape, std::string_view packed_times) {
  const PaddedHead head = head_of(packed_times);
  widen(shape, static_cast<int>(head.values), head.hit_node);
}

}  // namespace ttserve
