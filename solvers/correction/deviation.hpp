#pragma once

#include "sim/robot/arm_model.hpp"
#include "sim/robot/motion.hpp"

namespace ttserve {

/// The farthest that a joint's origin or the blade's rim is, in one motion, from where it is in the
/// other at the same time. Does not allocate.
double largest_deviation_m(const ArmModel& arm, double blade_radius_m, const Motion& one,
                           const Motion& other);

}  // namespace ttserve
