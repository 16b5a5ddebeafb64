#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "hw/rsi/telegram.hpp"
#include "hw/simulator/simulator_options.hpp"
#include "sim/robot/arm_model.hpp"

namespace ttserve {

/// One RSI connection of a KUKA controller with its arm, as far as public sources describe it. It
/// shares no code with the driver's side of the protocol.
class SimulatedController {
 public:
  SimulatedController(const MountedRobot& robot, Dialect dialect, double cycle_s,
                      SimulatorOptions options, const JointVector& start_rad,
                      std::uint64_t first_ipoc = 4'294'967'000);

  /// What it sends in this cycle.
  [[nodiscard]] std::string telegram() const;

  /// Ends the cycle with the reply that came in time; empty if none did.
  void end_cycle(std::string_view reply);

  [[nodiscard]] bool running() const { return running_; }
  /// What the pendant would show; empty while it runs, and after an orderly Stop.
  [[nodiscard]] const std::string& fault() const { return fault_; }
  [[nodiscard]] const JointVector& pose_rad() const { return pose_rad_; }
  [[nodiscard]] const JointVector& correction_rad() const { return correction_rad_; }
  [[nodiscard]] bool launcher_on() const { return launcher_on_; }

 private:
  struct Received {
    JointVector correction_rad;
    bool stop = false;
    bool launcher = false;
  };

  [[nodiscard]] std::optional<Received> read(std::string_view reply) const;
  [[nodiscard]] int rails() const { return arm_.size() - rsi_axes; }
  [[nodiscard]] double seconds_since(double at_s) const;
  [[nodiscard]] JointVector programmed_rad() const;
  void correct(const JointVector& correction_rad);
  void watch_limits(const JointState& state);
  void move_arm();
  [[nodiscard]] JointVector setpoint_rad(double age_cycles) const;
  void stop(const std::string& fault);

  ArmModel arm_;
  Dialect dialect_;
  double cycle_s_;
  SimulatorOptions options_;
  std::uint64_t ipoc_;
  int cycle_ = 0;
  int late_packets_ = 0;
  int late_in_a_row_ = 0;
  bool running_ = true;
  bool launcher_on_ = false;
  std::string fault_;

  JointVector start_rad_;
  JointVector received_rad_;  ///< The last EK or AK of each joint.
  JointVector correction_rad_;
  JointVector speed_rad_s_;  ///< Between the last two corrections.
  int corrected_cycle_ = -1;
  double last_interval_s_;
  std::deque<JointVector> setpoints_rad_;  ///< The newest first.
  JointVector pose_rad_;
};

}  // namespace ttserve
