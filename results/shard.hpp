#pragma once

#include <cstddef>

namespace ttserve {

inline constexpr std::size_t max_shards = 100'000;

/// One of `count` runs of consecutive cases, whose sizes differ by one at most.
struct Shard {
  std::size_t index = 0;
  std::size_t count = 1;

  [[nodiscard]] std::size_t first_case(std::size_t cases) const { return cases * index / count; }
  [[nodiscard]] std::size_t size(std::size_t cases) const {
    return cases * (index + 1) / count - first_case(cases);
  }

  bool operator==(const Shard&) const = default;
};

}  // namespace ttserve
