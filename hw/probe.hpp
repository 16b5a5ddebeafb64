#pragma once

#include <optional>

#include "hw/abort.hpp"
#include "sim/robot/arm_model.hpp"

namespace ttserve {

struct ProbeOptions {
  double doubt_rad = 0;  ///< How far two readings of an arm at rest may differ.
  /// Also leaves some cycles unanswered, which a simulator that waits for each reply cannot bear.
  bool withholds_replies = false;
};

/// Finds out, by moving each joint a fraction of a degree, whether the controller does with our
/// commands what we assume. However it ends, its last command is the pose in which it began: a
/// correction of zero is rest to any controller. Does not allocate.
class Probe {
 public:
  explicit Probe(const ArmModel& arm) : arm_(&arm) {}

  void begin(const JointVector& origin_rad, double cycle_s, const ProbeOptions& options);

  /// Moves on by one cycle. Returns why the controller is refused, and then goes back.
  [[nodiscard]] std::optional<Abort> advance(const std::optional<JointVector>& measured_rad);

  /// Goes back without finding out more.
  void cut_short() { cut_short_ = true; }

  [[nodiscard]] bool done() const { return stage_ == Stage::done; }
  [[nodiscard]] JointVector command_rad() const { return origin_rad_ + offset_rad_; }

  /// Until it is known that corrections do not add up, only this pose is safe to hold.
  [[nodiscard]] std::optional<JointVector> only_safe_hold_rad() const;
  [[nodiscard]] bool tries_a_silence() const { return stage_ == Stage::silence; }
  [[nodiscard]] bool withholds_reply() const;

 private:
  enum class Stage {
    pulse,    ///< Corrections too small to show, unless the controller adds them up.
    step,     ///< One joint after the other moves out, and stays.
    silence,  ///< They must stay out without replies.
    back,
    done,
  };

  [[nodiscard]] double clock_s() const { return clock_ * cycle_s_; }
  [[nodiscard]] double tolerance_rad() const;
  [[nodiscard]] double ramp_share() const;
  [[nodiscard]] Abort mismatch(AbortCause cause, int joint, const JointVector& moved_rad) const;
  [[nodiscard]] std::optional<Abort> judge(const JointVector& moved_rad);

  void enter(Stage stage);
  void command();

  const ArmModel* arm_;
  ProbeOptions options_;
  double cycle_s_ = absent;
  double ramp_s_ = absent;
  JointVector origin_rad_;
  JointVector step_rad_;  ///< Of each joint, towards the middle of its range.
  JointVector offset_rad_;

  Stage stage_ = Stage::done;
  int clock_ = 0;    ///< Cycles since the stage began.
  int out_ = 0;      ///< Joints that have been told their whole step.
  int settled_ = 0;  ///< Cycles in a row in which the joint under test was where it was told.
  bool cut_short_ = false;
  bool may_add_up_ = false;
  std::optional<Abort> stray_;  ///< What the pulse has shown so far.
};

}  // namespace ttserve
