#pragma once

#include <cmath>

#include "sim/robot/robot.hpp"

// A drive's viscous and Coulomb friction, and its derivatives by the joint's speed.

namespace ttserve {

/// Coulomb friction changes sign smoothly over about this speed, so that it has a derivative.
inline constexpr double stiction_speed_rad_s = 0.05;

inline double friction_nm(const Joint& joint, double dq_rad_s) {
  const double viscous_nm = joint.viscous_friction_nm_s * dq_rad_s;
  return joint.coulomb_friction_nm == 0
             ? viscous_nm
             : viscous_nm + joint.coulomb_friction_nm * std::tanh(dq_rad_s / stiction_speed_rad_s);
}

inline double friction_slope_nm_s(const Joint& joint, double dq_rad_s) {
  if (joint.coulomb_friction_nm == 0) {
    return joint.viscous_friction_nm_s;
  }
  const double sign = std::tanh(dq_rad_s / stiction_speed_rad_s);
  return joint.viscous_friction_nm_s +
         joint.coulomb_friction_nm * (1 - sign * sign) / stiction_speed_rad_s;
}

inline double friction_curvature_nm_s2(const Joint& joint, double dq_rad_s) {
  if (joint.coulomb_friction_nm == 0) {
    return 0;
  }
  const double sign = std::tanh(dq_rad_s / stiction_speed_rad_s);
  return -2 * joint.coulomb_friction_nm * sign * (1 - sign * sign) /
         (stiction_speed_rad_s * stiction_speed_rad_s);
}

}  // namespace ttserve
