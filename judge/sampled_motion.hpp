#pragma once

#include <optional>
#include <string>

#include "judge/answer.hpp"
#include "sim/robot/arm_model.hpp"

// From a user's samples to the motion that a controller would run.

namespace ttserve {

/// Why the samples are no motion of this arm at all; empty if they are one.
std::string flaw_of_samples(const ArmModel& arm, const SampledMotion& samples);

/// Keeps one of a sample that is given twice, as it is where two pieces were joined.
SampledMotion without_repeats(SampledMotion samples);

/// Why the samples do not lead from rest at home to rest at home; empty if they do.
std::string not_from_home_to_home(const ArmModel& arm, const SampledMotion& samples);

/// Two samples that no motion within the acceleration limits can join.
struct SampleGap {
  bool is_step = false;  ///< It stands alone. If not, the samples around it are much the same.
  std::string words;
};

std::optional<SampleGap> widest_sample_gap(const ArmModel& arm, const SampledMotion& samples);

struct CommandedMotion {
  Motion motion;       ///< Without torques or a hit.
  double start_s = 0;  ///< Its time 0, on the samples' clock.
};

/// Samples with speeds that lie on a chain of parabolas give exactly that chain. Any others are
/// joined by cubics and read at the controller's cycle, and the motion is the quadratic B-spline of
/// those set points. Its speeds and accelerations are their first and second differences, so it
/// keeps every such limit that the cubics keep.
CommandedMotion as_commanded(const ArmModel& arm, const SampledMotion& samples);

}  // namespace ttserve
