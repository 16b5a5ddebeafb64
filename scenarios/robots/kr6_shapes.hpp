#pragma once

#include <vector>

#include "sim/robot/shapes.hpp"

// What `fit_capsules` makes of the collision meshes in kroshu/kuka_robot_descriptions (Apache-2.0),
// in the frames of `kr6_r900_2`.

namespace ttserve {

/// 0 is the base, and 1 to 6 are the links.
std::vector<Capsule> kr6_capsules(int part);

/// Of a KL100-2, about the foot of the arm that it carries.
std::vector<Capsule> kl100_carriage_capsules();

}  // namespace ttserve
