#pragma once

#include <functional>
#include <optional>
#include <span>

#include "sim/robot/motion.hpp"

// The arm's drives, as a dead time and a first-order filter that all joints share.

namespace ttserve {

inline constexpr double max_smoothing_s = 0.05;
/// A slower motion hides the smoothing.
inline constexpr double least_speed_for_smoothing = 0.5;

struct Drives {
  double lag_s = absent;         ///< Dead time and smoothing together.
  double smoothing_s = absent;   ///< The filter's time constant.
  double residual_rad = absent;  ///< What the two leave unexplained: the root mean square.
};

/// Where the joints go when they are commanded along a motion from rest. The lag is taken out, so
/// a time of the response stands for the same time of the commands.
class DriveResponse {
 public:
  /// The commands must outlive this.
  DriveResponse(const Motion& commands, double smoothing_s);

  [[nodiscard]] JointState at(double time_s) const;

  /// The same in intervals of a millisecond, with the commands' hit. `extra_rad_s` may add to the
  /// joints' speeds, and `extra_at_hit_rad` to their angles.
  [[nodiscard]] Motion motion(const std::function<JointVector(double)>& extra_rad_s = {},
                              const JointVector& extra_at_hit_rad = {}) const;

 private:
  [[nodiscard]] JointVector held_rad_s2(int node) const;
  [[nodiscard]] JointVector filtered_rad_s2(int node, double since_s) const;

  const Motion* commands_;
  double smoothing_s_;
  Eigen::MatrixXd at_nodes_rad_s2_;  ///< The filtered acceleration.
};

struct JointSample {
  double time_s;  ///< On the commands' clock.
  JointVector q_rad;
};

/// The drives that best explain measured joints, by least squares; nothing if they hardly moved.
/// `speed` is the rate of the commands' clock. In slow motion, only the lag is found.
std::optional<Drives> identify_drives(const Motion& commands, std::span<const JointSample> measured,
                                      double speed);

}  // namespace ttserve
