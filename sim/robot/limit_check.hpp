#pragma once

#include <array>
#include <optional>
#include <string>

#include "sim/broken_limit.hpp"
#include "sim/robot/clearance.hpp"

namespace ttserve {

/// A toss on a motion's clock.
struct TimedToss {
  TossFlight flight;
  double launch_s = 0;

  [[nodiscard]] BallState at(double time_s) const {
    return flight.at(time_s - launch_s - flight.launch_to_hit_s());
  }
};

/// Finds every limit that a motion breaks; `unfit_to_run` says which there are. Only construction
/// and the words allocate.
class LimitCheck {
 public:
  /// The arm must outlive this. Of the surroundings' toss it only matters whether there is one.
  LimitCheck(const ArmModel& arm, const Surroundings& surroundings);

  void move_launcher(const Vec3& place_m) { shapes_.move_launcher(place_m); }

  /// Whether the motion can be sampled at all. If not, says why.
  bool well_formed(const Motion& motion, BrokenLimits& broken) const;

  /// Of a well-formed motion. Torques, clearances and speeds are left out before `from_s`.
  void check(const Motion& motion, const std::optional<TimedToss>& toss, double from_s,
             BrokenLimits& broken);

  /// Names the joint or part, the time and the amount.
  [[nodiscard]] std::string describe(const BrokenLimit& broken) const;

 private:
  static constexpr std::size_t batch = 32;

  void check_nodes(const Motion& motion, BrokenLimits& broken) const;
  void check_batch(std::size_t count, BrokenLimits& broken);
  void check_range(const JointVector& q_rad, double time_s, BrokenLimits& broken) const;
  void check_turns(const Motion& motion, BrokenLimits& broken) const;
  void check_clearances(const JointVector& q_rad, double time_s, BrokenLimits& broken);

  const ArmModel* arm_;
  ClearanceModel shapes_;
  JointVector max_speed_rad_s_;
  JointVector max_torque_nm_;
  /// A row for each pair: how far it can close per radian of each joint, and per metre of the ball.
  Eigen::MatrixXd levers_m_;

  // Of the check under way.
  const TimedToss* toss_ = nullptr;
  double hit_s_ = 0;
  double closing_m_s_ = 0;
  Eigen::VectorXd spare_m_;  ///< No more than each pair has left.
  JointVector last_q_rad_;
  TossedBall last_ball_;
  std::array<double, batch> times_s_{};
  std::array<JointState, batch> states_;
  std::array<JointVector, batch> torques_nm_;
};

/// Calls `visit` with each of `check_times_s`.
template <class Visit>
void each_check_time(const Motion& motion, const Visit& visit) {
  // An interval's own end is looked at too: the torque steps there, with the acceleration.
  constexpr double just_before_s = 1e-10;
  int cycle = 0;
  for (int k = 0; k < motion.intervals(); ++k) {
    visit(motion.time_s[k]);
    for (; cycle * controller_cycle_s < motion.time_s[k + 1] - just_before_s; ++cycle) {
      if (cycle * controller_cycle_s > motion.time_s[k] + just_before_s) {
        visit(cycle * controller_cycle_s);
      }
    }
    visit(motion.time_s[k + 1] - just_before_s);
  }
}

}  // namespace ttserve
