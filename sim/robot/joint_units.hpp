#pragma once

#include <string_view>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// The units in which people read and write a joint's figures.
struct JointUnits {
  std::string_view si;     ///< Of a position as it is stored: "rad" or "m".
  std::string_view shown;  ///< Of a position in keys and messages: "deg" or "m".
  double si_per_shown = 1;
  std::string_view effort;       ///< "N m" or "N".
  std::string_view effort_name;  ///< "torque" or "force".
};

inline JointUnits units_of(const Joint& joint) {
  return joint.slides() ? JointUnits{"m", "m", 1, "N", "force"}
                        : JointUnits{"rad", "deg", rad_per_deg, "N m", "torque"};
}

}  // namespace ttserve
