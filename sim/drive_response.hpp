#pragma once

#include <functional>

#include "sim/robot/motion.hpp"

namespace ttserve {

/// Where the joints go when they are commanded along a motion from rest, through drives that are a
/// dead time and a first-order filter. The lag is taken out, so a time of the response stands for
/// the same time of the commands.
class DriveResponse {
 public:
  /// The commands must outlive this. `smoothing_s` is the filter's time constant.
  DriveResponse(const Motion& commands, double smoothing_s);

  /// Starts anew. Allocates only for commands of another shape.
  void follow(const Motion& commands, double smoothing_s);

  [[nodiscard]] JointState at(double time_s) const;

  /// The same in intervals of a millisecond, with the commands' hit. `extra_rad_s` may add to the
  /// joints' speeds, and `extra_at_hit_rad` to their angles.
  [[nodiscard]] Motion motion(const std::function<JointVector(double)>& extra_rad_s = {},
                              const JointVector& extra_at_hit_rad = {}) const;

  /// The same into a motion that has a whole number of intervals for each of the commands'. Does
  /// not allocate.
  void write(Motion& fine) const;

 private:
  [[nodiscard]] JointVector held_rad_s2(int node) const;
  [[nodiscard]] JointVector filtered_rad_s2(int node, double since_s) const;
  void integrate_speeds(Motion& fine) const;

  const Motion* commands_ = nullptr;
  double smoothing_s_ = 0;
  Eigen::MatrixXd at_nodes_rad_s2_;  ///< The filtered acceleration.
};

}  // namespace ttserve
