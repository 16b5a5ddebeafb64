#include "hw/motion_csv.hpp"

#include <fmt/format.h>

#include <cmath>
#include <iterator>

#include "sim/input_error.hpp"

namespace ttserve {

std::string motion_csv(const Motion& motion, double rate_hz, const Robot& robot) {
  constexpr double most_rows = 1e6;
  const double last_row = std::ceil(motion.duration_s() * rate_hz * (1 - 1e-12));
  if (!(rate_hz > 0 && last_row < most_rows)) {
    throw InputError(fmt::format("a rate of {} Hz must be above 0, and give at most {:.0f} rows",
                                 rate_hz, most_rows));
  }
  std::string text = "time_s,time_from_hit_s";
  const auto out = std::back_inserter(text);
  for (const char* column : {",q{}_{}", ",dq{}_{}_s", ",ddq{}_{}_s2"}) {
    for (int joint = 1; joint <= motion.q_rad.rows(); ++joint) {
      const bool slides = joint <= robot.size() && robot.joints[joint - 1].slides();
      fmt::format_to(out, fmt::runtime(column), joint, slides ? "m" : "rad");
    }
  }
  for (int row = 0; row <= static_cast<int>(last_row); ++row) {
    const double time_s = row / rate_hz;
    const JointState state = motion.at(time_s);
    fmt::format_to(out, "\n{},{}", time_s, time_s - motion.hit_time_s());
    for (const JointVector* values : {&state.q_rad, &state.dq_rad_s, &state.ddq_rad_s2}) {
      for (const double value : *values) {
        fmt::format_to(out, ",{}", value);
      }
    }
  }
  return text + "\n";
}

}  // namespace ttserve
