#include "solvers/full_motion/ways.hpp"

#include <algorithm>

#include "solvers/full_motion/first_guess.hpp"
#include "solvers/full_motion/tuning.hpp"

namespace ttserve {

Hit hit_of_centre(const ArmModel& arm, const Ball& ball, Hit hit) {
  const ContactDepths depths = contact_depths(arm.mounted(), ball);
  hit.position_m -= (depths.face_m + depths.ball_m) * hit.stroke.normal.normalized();
  return hit;
}

std::vector<Way> easiest_ways(const ArmModel& arm, const ArmOptions& options,
                              const ClearanceModel& clearance, std::span<const HitPose> poses,
                              std::size_t count) {
  std::vector<Way> ways;
  for (const HitPose& pose : poses) {
    if (!clearance.first_too_close(clearance.pose(pose.q_rad, std::nullopt))) {
      ways.push_back({needed_stretch(arm, options, pose), pose});
    }
  }
  std::stable_sort(ways.begin(), ways.end(),
                   [](const Way& a, const Way& b) { return a.needed_stretch < b.needed_stretch; });
  ways.resize(std::min(ways.size(), count));
  return ways;
}

std::size_t put_detours_last(const ArmModel& arm, const ArmOptions& options,
                             const ClearanceModel& clearance, std::vector<Way>& ways) {
  double least_effort = unbounded;
  for (const Way& way : ways) {
    least_effort = std::min(least_effort, way.pose.effort);
  }
  const auto is_plain = [&](const Way& way) {
    if (way.pose.effort <= full_motion_tuning.detour_effort_ratio * least_effort) {
      return true;
    }
    const Motion guess = cubic_motion(arm, options, way.pose,
                                      std::clamp(way.needed_stretch, 1.0, options.max_stretch));
    for (int look = 0; look < full_motion_tuning.detour_samples; ++look) {
      const int node = guess.intervals() * (2 * look + 1) / (2 * full_motion_tuning.detour_samples);
      if (clearance.first_too_close(clearance.pose(guess.q_rad.col(node), std::nullopt))) {
        return false;
      }
    }
    return true;
  };
  return std::stable_partition(ways.begin(), ways.end(), is_plain) - ways.begin();
}

}  // namespace ttserve
