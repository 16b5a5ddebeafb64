#pragma once

#include <cstddef>
#include <vector>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// Tells whether the arm follows its commands, without knowing its lag: each joint must lie among
/// the angles that it was told lately. Only the constructor allocates.
class FollowingWatch {
 public:
  /// "Lately" is the expected lag and a tenth of a second more.
  explicit FollowingWatch(double lag_s);

  void begin(const JointVector& q_rad, double cycle_s);
  void remember(const JointVector& command_rad);

  /// How far each joint is outside its recent commands.
  [[nodiscard]] JointVector error_rad(const JointVector& measured_rad) const;

 private:
  double window_s_;
  std::vector<JointVector> commands_rad_;
  std::size_t oldest_ = 0;
};

}  // namespace ttserve
