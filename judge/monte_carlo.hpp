#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "sim/robot/cell.hpp"
#include "task/robustness.hpp"
#include "task/serve_options.hpp"
#include "task/serve_plan.hpp"

namespace ttserve {

class Striker;
struct Motion;

/// A serve as planned, to be disturbed.
struct NominalServe {
  World world;
  ServeOptions options;
  double blade_radius_m = 0.08;
  ServeRequest request;
  /// With these the blade follows the arm's motion. Without, it keeps the stroke's velocity.
  const Striker* striker = nullptr;
  const Motion* motion = nullptr;
  std::span<const Box> obstacles;  ///< A ball that touches one is not valid.
};

/// Seeded Monte Carlo; `stream` tells the cases of a sweep apart.
Robustness assess_robustness(const NominalServe& serve, const Stroke& stroke,
                             const RobustnessOptions& options, std::uint64_t stream);

}  // namespace ttserve
