#include "solvers/full_motion/first_guess.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

/// The least time from rest to an offset and a speed at a bounded acceleration, with one switch.
double least_time_s(double offset_rad, double speed_rad_s, double max_ddq_rad_s2) {
  const double run_up_rad = speed_rad_s * std::abs(speed_rad_s) / (2 * max_ddq_rad_s2);
  const double first_push = offset_rad >= run_up_rad ? 1 : -1;
  const double peak_rad_s =
      std::sqrt(first_push * max_ddq_rad_s2 * offset_rad + speed_rad_s * speed_rad_s / 2);
  return (2 * peak_rad_s - first_push * speed_rad_s) / max_ddq_rad_s2;
}

}  // namespace

Motion cubic_motion(const ArmModel& arm, const ArmOptions& options, const HitPose& pose,
                    double stretch) {
  const int intervals = options.nodes + options.return_nodes;
  const double swing_s = stretch * options.duration_s;
  const double return_s = stretch * options.return_duration_s;
  const JointVector& home_rad = arm.mounted().home_rad;
  const JointVector offset_rad = pose.q_rad - home_rad;
  Motion motion{Eigen::VectorXd(intervals + 1),
                Eigen::MatrixXd(arm.size(), intervals + 1),
                Eigen::MatrixXd(arm.size(), intervals + 1),
                Eigen::MatrixXd(arm.size(), intervals),
                {},
                options.nodes};
  for (int k = 0; k <= intervals; ++k) {
    // The way back is a swing with time reversed; s runs from 0 at home to 1 at the hit.
    const bool swinging = k <= options.nodes;
    const double s =
        swinging ? 1.0 * k / options.nodes : 1.0 * (intervals - k) / options.return_nodes;
    const double span_s = swinging ? swing_s : -return_s;
    motion.time_s[k] = swinging ? s * swing_s : swing_s + (1 - s) * return_s;
    motion.q_rad.col(k) =
        home_rad + s * s * (3 - 2 * s) * offset_rad + s * s * (s - 1) * span_s * pose.dq_rad_s;
    motion.dq_rad_s.col(k) =
        6 * s * (1 - s) / span_s * offset_rad + s * (3 * s - 2) * pose.dq_rad_s;
  }
  for (int k = 0; k < intervals; ++k) {
    motion.ddq_rad_s2.col(k) = (motion.dq_rad_s.col(k + 1) - motion.dq_rad_s.col(k)) /
                               (motion.time_s[k + 1] - motion.time_s[k]);
  }
  return motion;
}

double needed_stretch(const ArmModel& arm, const ArmOptions& options, const HitPose& pose) {
  double stretch = 0;
  for (int i = 0; i < arm.size(); ++i) {
    const Joint& joint = arm.joint(i);
    const double offset_rad = pose.q_rad[i] - arm.mounted().home_rad[i];
    double swing_s = std::abs(offset_rad) / joint.max_speed_rad_s;
    double return_s = swing_s;
    const double max_ddq = std::min(joint.max_acceleration_rad_s2, joint.max_deceleration_rad_s2);
    if (std::isfinite(max_ddq)) {
      swing_s = std::max(swing_s, least_time_s(offset_rad, pose.dq_rad_s[i], max_ddq));
      return_s = std::max(return_s, least_time_s(offset_rad, -pose.dq_rad_s[i], max_ddq));
    }
    stretch =
        std::max({stretch, swing_s / options.duration_s, return_s / options.return_duration_s});
  }
  return stretch;
}

}  // namespace ttserve
