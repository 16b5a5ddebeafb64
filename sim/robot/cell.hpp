#pragma once

#include <string>
#include <vector>

#include "sim/vectors.hpp"

namespace ttserve {

/// An obstacle with its edges along the world's axes.
struct Box {
  std::string name;
  Vec3 min_m = Vec3::Zero();
  Vec3 max_m = Vec3::Zero();
  bool stops_ball = true;  ///< If not, it is only a zone that the arm must keep out of.
};

/// What a motion for hardware keeps clear of, besides the table, net, floor, ball and arm.
struct Clearances {
  double margin_m = 0.02;       ///< From everything solid.
  double ball_margin_m = 0.01;  ///< From the tossed ball, until the racket closes on it.
  double blade_radius_m = 0.08;
  double handle_radius_m = 0.02;
  /// The launcher is an upright capsule from the floor to the ball's resting place; 0 is none.
  double launcher_radius_m = 0.03;
  std::vector<Box> obstacles;
};

/// How far from its limits a motion for hardware stays.
struct SafetyMargins {
  double torque_fraction = 0.8;  ///< Of each joint's rated torque that may be used.
  double range_rad = 1 * rad_per_deg;
};

}  // namespace ttserve
