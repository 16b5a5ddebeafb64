#pragma once

#include "sim/robot/robot.hpp"

namespace ttserve {

/// KUKA publishes no jerk limits, and few makers do. We assume that a joint may reach its full
/// acceleration within one interpolation cycle of KUKA's controller.
inline constexpr double acceleration_rise_s = 0.012;

/// The KUKA KR6 R900-2, with the figures of kroshu/kuka_robot_descriptions (Apache-2.0). Every link
/// frame is parallel to the base at q = 0, and the angles are KUKA's A1 to A6.
Robot kr6_r900_2();

/// The same on KUKA's KL100-2 rail, which is its first joint, E1, and runs along the base's y. The
/// root is the arm's foot at the middle of the rail, 0.356 m above the rail's underside.
Robot kr6_on_kl100();

/// A rest pose from which it serves in the default cell.
JointVector kr6_home_rad();

}  // namespace ttserve
