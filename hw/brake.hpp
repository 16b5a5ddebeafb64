#pragma once

#include <optional>

#include "sim/arm_model.hpp"
#include "sim/motion.hpp"

namespace ttserve {

/// How a motion's own time runs against the clock: steadily until 0, and from then on slowing
/// smoothly to a stand at `stop_s`. Whatever the pace, the arm stays on the checked path.
struct Pace {
  double from_s = 0;  ///< The motion's time when the clock reads 0.
  double speed = 1;
  double stop_s = unbounded;

  [[nodiscard]] double motion_time_s(double clock_s) const;
  [[nodiscard]] JointState state(const Motion& motion, double clock_s) const;
};

/// The shortest stop, from a motion's time `from_s` at a steady `speed`, whose commands at every
/// cycle keep the acceleration and jerk limits and `torque_fraction` of the rated torques.
///
/// There is none while a joint is already slowing down as hard as it may. The motion itself is
/// within the limits and ends at rest, so follow it for a cycle and ask again. Does not allocate.
std::optional<Pace> find_brake(const ArmModel& arm, double torque_fraction, const Motion& motion,
                               double from_s, double speed, double cycle_s);

}  // namespace ttserve
