#pragma once

#include "sim/vectors.hpp"

namespace ttserve {

struct Target {
  Vec2 landing_m = Vec2::Zero();
  Vec3 spin_rps = Vec3::Zero();  ///< In the world frame: topspin along +y is negative about x.
};

}  // namespace ttserve
