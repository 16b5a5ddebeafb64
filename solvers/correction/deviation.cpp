#include "solvers/correction/deviation.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/kinematics.hpp"

namespace ttserve {

double largest_deviation_m(const ArmModel& arm, double blade_radius_m, const Motion& one,
                           const Motion& other) {
  // A deviation is flat where it is largest, so this misses little of it.
  constexpr double step_s = 0.008;
  const int last = arm.size() - 1;
  double largest_m = 0;
  for (int step = 0; step * step_s < std::max(one.duration_s(), other.duration_s()); ++step) {
    const LinkFrames here = link_frames(arm, one.at(step * step_s).q_rad);
    const LinkFrames there = link_frames(arm, other.at(step * step_s).q_rad);
    for (int joint = 0; joint <= last; ++joint) {
      largest_m = std::max(largest_m, (here.origin_m[joint] - there.origin_m[joint]).norm());
    }
    const Mat3 turn = here.rotation[last] - there.rotation[last];
    const Vec3 centre_m = here.origin_m[last] - there.origin_m[last] + turn * arm.racket_centre_m();
    // A rotation moves no unit vector by more than its Frobenius distance over the root of 2.
    largest_m = std::max(largest_m, centre_m.norm() + blade_radius_m * turn.norm() / std::sqrt(2.));
  }
  return largest_m;
}

}  // namespace ttserve
