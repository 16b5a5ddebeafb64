#pragma once

#include <optional>

#include "hw/abort.hpp"
#include "sim/robot/clearance.hpp"

namespace ttserve {

inline constexpr double approach_joint_speed_rad_s = 20 * rad_per_deg;
/// What a KUKA allows its tool in the teaching mode T1.
inline constexpr double approach_racket_speed_m_s = 0.25;
inline constexpr double approach_acceleration_rad_s2 = 0.7;

/// What a joint can turn into its opposite within one cycle, at any speed.
double gentle_acceleration_rad_s2(const Joint& joint);

/// A slow, straight line in joint space, from wherever the arm is to the start of a serve. It is
/// checked a few poses at a time, so that no reply waits for it. Only the constructor allocates.
class Approach {
 public:
  Approach(const ArmModel& arm, double torque_fraction);

  void begin(const JointVector& from_rad, const JointVector& to_rad);

  /// Checks the next poses, and says why the line is refused, if it is.
  [[nodiscard]] std::optional<Abort> check_more(const ClearanceModel& clearance);

  [[nodiscard]] bool checked() const { return next_pose_ > steps_; }
  /// Once it is checked.
  [[nodiscard]] const Motion& motion() const { return motion_; }

 private:
  [[nodiscard]] std::optional<Abort> check(const ClearanceModel& clearance,
                                           const JointVector& q_rad) const;
  void set_times();

  const ArmModel* arm_;
  double torque_fraction_;
  double reach_m_ = 0;
  JointVector from_rad_;
  JointVector travel_rad_;
  double longest_rad_ = 0;
  double racket_m_per_line_ = 0;  ///< The racket's top speed, were the line to take a second.
  int steps_ = 0;
  int next_pose_ = 0;
  Motion motion_;
};

}  // namespace ttserve
