#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "sim/vectors.hpp"

namespace ttserve {

struct Scenario;

/// The `design` section: what `ttserve design` may choose. A range that is absent has a default
/// that depends on the table and the robot.
struct DesignOptions {
  std::optional<Bounds> base_x_m;
  std::optional<Bounds> base_y_m;
  std::optional<Bounds> base_z_m;
  std::optional<Bounds> base_yaw_deg;
  std::optional<Bounds> base_roll_deg;
  std::optional<Bounds> base_pitch_deg;
  std::optional<Bounds> launcher_x_m;
  std::optional<Bounds> launcher_y_m;
  std::optional<Bounds> handle_m;
  std::optional<Bounds> handle_bend_deg;
  std::optional<Bounds> handle_twist_deg;
  std::vector<std::optional<Bounds>> home_deg;  ///< Empty, or one for each joint.

  // What stays as the scenario has it.
  bool keep_base = false;
  bool keep_launcher = false;
  bool keep_mount = false;
  bool keep_home = false;

  double pedestal_radius_m = 0.15;
  double held_out_fraction = 0.3;
  double effort = 1;
  std::uint64_t seed = 1;
};

/// The defaults, where the scenario has no such section.
DesignOptions design_options_of(const Scenario& scenario);

}  // namespace ttserve
