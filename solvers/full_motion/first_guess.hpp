#pragma once

#include "sim/robot/motion.hpp"
#include "solvers/swing/hit_poses.hpp"
#include "task/arm_options.hpp"

namespace ttserve {

/// A cubic per joint from rest at home to the pose, and another back. The options' durations are
/// multiplied by `stretch`.
Motion cubic_motion(const ArmModel& arm, const ArmOptions& options, const HitPose& pose,
                    double stretch);

/// By how much the durations must grow before every joint can pass through the pose within its
/// acceleration limit. An estimate: the optimiser may still shift work between the joints.
double needed_stretch(const ArmModel& arm, const ArmOptions& options, const HitPose& pose);

}  // namespace ttserve
