#pragma once

#include <span>
#include <vector>

#include "sim/robot/clearance.hpp"
#include "solvers/swing/hit_poses.hpp"
#include "task/arm_options.hpp"

namespace ttserve {

/// Where the racket's centre is when its face meets the ball.
Hit hit_of_centre(const ArmModel& arm, const Ball& ball, Hit hit);

/// One way for the arm to pass through a hit.
struct Way {
  double needed_stretch = 0;
  HitPose pose;
};

/// Up to `count` of the poses that keep their clearances, those that need the least time first.
std::vector<Way> easiest_ways(const ArmModel& arm, const ArmOptions& options,
                              const ClearanceModel& clearance, std::span<const HitPose> poses,
                              std::size_t count);

/// A way that takes much more effort than another, and must go round something too, makes a poor
/// motion and a long solve. Moves those to the end, and returns how many come before them.
std::size_t put_detours_last(const ArmModel& arm, const ArmOptions& options,
                             const ClearanceModel& clearance, std::vector<Way>& ways);

}  // namespace ttserve
