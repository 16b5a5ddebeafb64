#pragma once

#include <optional>

#include "sim/robot/arm_model.hpp"
#include "sim/robot/motion.hpp"

namespace ttserve {

/// How a motion's own time runs against a clock: steadily, or slowing smoothly to a stand. Whatever
/// the pace, the arm stays on the checked path.
struct Pace {
  // When the clock reads 0.
  double from_s = 0;  ///< The motion's time.
  double speed = 1;   ///< Its rate.
  double slowing_per_s = 0;

  double stop_s = unbounded;  ///< When the clock reads this, the motion stands.

  /// The same pace on a clock that reads 0 at `clock_s`.
  [[nodiscard]] Pace from(double clock_s) const;
  [[nodiscard]] double motion_time_s(double clock_s) const { return from(clock_s).from_s; }
};

/// A pace that takes over from `current` at `clock_s` and stops sooner, with commands that keep the
/// acceleration, deceleration and jerk limits and `torque_fraction` of the rated torques in every
/// cycle to its end. Does not allocate.
///
/// There is none while a joint is slowing down as hard as it may. The current pace is within the
/// limits and ends at rest too, so follow it and ask again: the slower the arm, the more room it
/// has.
std::optional<Pace> find_sooner_stop(const ArmModel& arm, double torque_fraction,
                                     const Motion& motion, const Pace& current, double clock_s,
                                     double cycle_s);

}  // namespace ttserve
