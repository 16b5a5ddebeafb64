#include "solvers/blocked_hit.hpp"

#include <fmt/format.h>

#include <cmath>

#include "sim/robot/clearance.hpp"
#include "solvers/full_motion/ways.hpp"

namespace ttserve {

std::optional<std::string> what_blocks_the_hit(const ArmModel& arm, const PlanSetup& setup) {
  constexpr double stroke_m_s = 2;
  Vec3 hit_m = setup.serve.hit_point_m;
  const ClearanceModel clearance(arm, surroundings(setup, hit_m));
  Bounds heights_m{hit_m.z(), hit_m.z()};
  if (setup.serve.planner == PlannerKind::joint) {
    heights_m = setup.serve.hit_height_m.value_or(heights_m);
  }
  HitPoses poses(
      arm, {.effort = {.angle = 1, .speed = 1}, .two_sided = !setup.arm || setup.arm->two_sided});
  std::optional<std::string> words;
  double best_m = -unbounded;  // Of the pose that comes nearest to being clear.
  for (const double share : {0.0, 0.5, 1.0}) {
    hit_m.z() = std::lerp(heights_m.lowest, heights_m.highest, share);
    const Hit hit =
        hit_of_centre(arm, setup.world.ball, {hit_m, {Vec3::UnitY(), stroke_m_s * Vec3::UnitY()}});
    for (const HitPose& reached : poses.find(hit, /*thorough=*/true)) {
      const ClearanceModel::Pose pose = clearance.pose(reached.q_rad, std::nullopt);
      int worst = 0;
      double least_m = unbounded;
      for (int pair = 0; pair < clearance.pairs(); ++pair) {
        if (const double spare_m = clearance.least_spare_m(pair, pose); spare_m < least_m) {
          least_m = spare_m;
          worst = pair;
        }
      }
      if (least_m >= 0) {
        return std::nullopt;
      }
      if (least_m > best_m) {
        best_m = least_m;
        words = fmt::format("{} is in the way: at best, with the hit {:.3g} cm above the table, {}",
                            clearance.names(worst)[1], 100 * hit_m.z(),
                            clearance.describe(worst, pose));
      }
    }
  }
  return words;
}

}  // namespace ttserve
