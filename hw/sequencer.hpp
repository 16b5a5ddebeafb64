#pragma once

#include <optional>
#include <vector>

#include "hw/approach.hpp"
#include "hw/brake.hpp"
#include "hw/following_watch.hpp"
#include "hw/playlist.hpp"
#include "hw/probe.hpp"
#include "hw/recording.hpp"
#include "hw/steering.hpp"

namespace ttserve {

/// What the arm is told in each cycle, whatever protocol carries it. For each serve it checks the
/// approach, approaches, rests and strikes; at the end, or after a fault and its brake, it holds.
/// It has no clock but the cycles that it is told of, and only the constructor allocates.
class Sequencer {
 public:
  /// The playlist has passed its preflight, and outlives this. Throws InputError on a bad option.
  explicit Sequencer(const Playlist& playlist);
  Sequencer(const Sequencer&) = delete;
  Sequencer& operator=(const Sequencer&) = delete;

  /// The arm is at rest here. Any probe comes before the first approach, once that is found clear.
  void begin(const JointVector& q_rad, double cycle_s,
             const std::optional<ProbeOptions>& probe = {});

  /// Moves on by the cycles since the last command. `now_s` is passed on to the steering.
  void advance(int cycles, const std::optional<JointVector>& measured_rad, double now_s = absent);

  /// Through this another thread may replace a stroke's commands, or the rest of them.
  [[nodiscard]] Steering& steering() { return steering_; }

  /// Brakes along the path and holds. Only the first reason is kept.
  void brake(const Abort& reason);

  /// Holds a pose at once, for an arm that has stopped there already.
  void freeze(const JointVector& q_rad, const Abort& reason);

  /// Whether a measured pose is one that the recent commands explain.
  [[nodiscard]] bool explains(const JointVector& measured_rad) const;

  /// Empty until the beginning.
  [[nodiscard]] const JointVector& command_rad() const { return command_rad_; }
  [[nodiscard]] bool launcher_on() const;
  [[nodiscard]] bool withholds_reply() const { return probing() && probe_.withholds_reply(); }
  [[nodiscard]] ReplayPhase phase() const { return phase_; }
  [[nodiscard]] bool moving() const { return motion_ != nullptr; }
  [[nodiscard]] int serve() const { return serve_; }
  [[nodiscard]] int serves_completed() const { return serves_completed_; }
  [[nodiscard]] double motion_time_s() const;
  [[nodiscard]] const std::optional<Abort>& abort() const { return abort_; }

  /// More than the whole playlist takes, with two minutes for the first approach.
  [[nodiscard]] double longest_s() const;

 private:
  [[nodiscard]] const Motion& serve_motion() const { return playlist_->serves[serve_].commands(); }
  [[nodiscard]] double clock_s() const { return clock_ * cycle_s_; }
  [[nodiscard]] bool probing() const { return phase_ == ReplayPhase::probe; }
  [[nodiscard]] double rest_s() const;

  void enter(ReplayPhase phase, const Motion* motion = nullptr, const Pace& pace = {});
  void begin_serve();
  void begin_stroke(double now_s);
  void take_correction();
  void watch(const JointVector& measured_rad);
  void look_for_brake();
  void check_approach();
  void probe(const std::optional<JointVector>& measured_rad);
  void end_rest(const JointVector& measured_rad, double now_s);
  void move();

  const Playlist* playlist_;
  ArmModel arm_;
  // Of each serve.
  std::vector<Surroundings> surroundings_;
  std::vector<ClearanceModel> clearances_;
  Approach approach_;
  Probe probe_;
  FollowingWatch watch_;
  Steering steering_;

  double cycle_s_ = absent;
  ReplayPhase phase_ = ReplayPhase::connecting;
  int clock_ = 0;  ///< Cycles since the phase, or its brake, began.
  int serve_ = 0;
  int serves_completed_ = 0;
  const Motion* motion_ = nullptr;
  Pace pace_;
  std::optional<int> fire_cycle_;
  JointVector command_rad_;
  std::optional<Abort> abort_;
};

}  // namespace ttserve
