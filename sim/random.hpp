#pragma once

#include <cmath>
#include <cstdint>

#include "sim/vectors.hpp"

namespace ttserve {

/// SplitMix64 with independent streams. A case draws from the stream of its own index, so its
/// numbers depend neither on the order of the work nor on the standard library's distributions.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix(mix(seed) + stream)) {}

  std::uint64_t bits() { return mix(state_ += 0x9e3779b97f4a7c15ULL); }

  /// In [from, to).
  double uniform(double from = 0, double to = 1) {
    return from + (to - from) * static_cast<double>(bits() >> 11U) * 0x1p-53;
  }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(uniform(0, rad_per_turn));
  }

  /// Braces fix the order of the three draws.
  Vec3 normal3() { return Vec3{normal(), normal(), normal()}; }

  Vec3 direction() { return normal3().normalized(); }

 private:
  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
};

}  // namespace ttserve
