#pragma once

#include <cstddef>
#include <cstdint>
#include <variant>
#include <vector>

#include "solvers/serve/serve_planner.hpp"

namespace ttserve {

struct GridAxis {
  double from_m = 0;
  double to_m = 0;
  std::size_t count = 1;
};

/// x varies slowest, spin fastest.
struct TargetGrid {
  GridAxis x{-0.65, 0.65, 10};
  GridAxis y{0.05, 1.25, 10};
  std::vector<Vec3> spins_rps{Vec3::Zero()};
};

struct RandomTargets {
  std::size_t count = 200;
  std::uint64_t seed = 1;
  double max_spin_rps = 40;
  Vec2 x_m{-0.65, 0.65};
  Vec2 y_m{0.05, 1.25};
};

/// The cases of a sweep. Grid and random ones are made on demand, so they take no memory.
struct Targets {
  std::variant<TargetGrid, RandomTargets, std::vector<Target>> source;

  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] Target at(std::size_t index) const;
};

}  // namespace ttserve
