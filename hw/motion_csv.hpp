#pragma once

#include <string>

#include "sim/robot/motion.hpp"

namespace ttserve {

/// A motion at a steady rate, from its start to the first sample at or past its end: `time_s`,
/// `time_from_hit_s`, then `q1_rad`..., `dq1_rad_s`... and `ddq1_rad_s2`..., with `m` in place of
/// `rad` for each joint of the robot that slides. Throws InputError on a rate that is not positive,
/// or gives more than a million rows.
std::string motion_csv(const Motion& motion, double rate_hz, const Robot& robot = {});

}  // namespace ttserve
