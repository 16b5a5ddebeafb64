#include "hw/sequencer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr double least_rest_s = 0.5;
/// For commands that are aimed anew. After that the stored ones are played.
constexpr double longest_wait_s = 3;
constexpr double launcher_pulse_s = 0.048;
constexpr double longest_approach_s = 120;  ///< With the probe.
/// Above the 0.05° that a controller with its default precision rounds away.
constexpr double arrival_tolerance_rad = 0.2 * rad_per_deg;

void check_replay_option(const char* name, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    throw InputError(fmt::format("{} is {}, and must be from {} to {}", name, value, least, most));
  }
}

const ReplayOptions& checked(const ReplayOptions& options) {
  check_replay_option("speed", options.speed, 0.01, 1);
  check_replay_option("pause_s", options.pause_s, 0, 600);
  check_replay_option("lag_s", options.lag_s, 0, max_lag_s);
  check_replay_option("launcher_delay_s", options.launcher_delay_s, 0, 5);
  check_replay_option("max_following_error_rad", options.max_following_error_rad, 1e-3, 0.5);
  return options;
}

}  // namespace

Sequencer::Sequencer(const Playlist& playlist)
    : playlist_(&playlist),
      arm_(playlist.setup.robot),
      approach_(arm_, playlist.setup.arm.value_or(ArmOptions{}).margins.torque_fraction),
      probe_(arm_),
      watch_(checked(playlist.options).lag_s) {
  if (playlist.serves.empty()) {
    throw InputError("there is no serve to replay");
  }
  for (const ChosenServe& serve : playlist.serves) {
    surroundings_.push_back(playlist.surroundings_of(serve));
    clearances_.emplace_back(arm_, surroundings_.back());
    if (playlist.options.launcher && !surroundings_.back().toss) {
      throw InputError("a return has no toss to time the launcher by: leave out --launcher");
    }
  }
}

double Sequencer::longest_s() const {
  const ReplayOptions& options = playlist_->options;
  double total_s = longest_approach_s;
  for (const ChosenServe& serve : playlist_->serves) {
    total_s += serve.commands().duration_s() / options.speed + options.pause_s +
               options.launcher_delay_s + 3 +
               (options.tracking && options.tracking->learns ? longest_wait_s : 0);
  }
  return total_s;
}

double Sequencer::rest_s() const {
  const ReplayOptions& options = playlist_->options;
  return std::max(least_rest_s + options.lag_s, serve_ == 0 ? 0 : options.pause_s);
}

void Sequencer::begin(const JointVector& q_rad, double cycle_s,
                      const std::optional<ProbeOptions>& probe) {
  if (probe) {
    probe_.begin(q_rad, cycle_s, *probe);
  }
  cycle_s_ = cycle_s;
  command_rad_ = q_rad;
  watch_.begin(q_rad, cycle_s);
  begin_serve();
}

void Sequencer::enter(ReplayPhase phase, const Motion* motion, const Pace& pace) {
  phase_ = phase;
  motion_ = motion;
  pace_ = pace;
  clock_ = 0;
  fire_cycle_.reset();
}

void Sequencer::begin_serve() {
  approach_.begin(command_rad_, serve_motion().q_rad.col(0));
  enter(ReplayPhase::checking);
}

// The output can switch only on a cycle, so it is the stroke that starts between two.
void Sequencer::begin_stroke(double now_s) {
  const ReplayOptions& options = playlist_->options;
  enter(ReplayPhase::stroke, &serve_motion(), {0, options.speed});
  const std::optional<TossFlight>& toss = surroundings_[serve_].toss;
  double launch_s = serve_motion().hit_time_s() - (toss ? toss->launch_to_hit_s() : 0) -
                    playlist_->setup.launcher.delay_s;
  if (const Steering::Offer* offer = steering_.pending();
      offer != nullptr && offer->serve == serve_) {
    motion_ = offer->commands;
    launch_s = offer->launch_s;
    steering_.decide(true);
  }
  if (options.fires()) {
    const double fire_s = launch_s + options.lag_s - cycle_s_ - options.launcher_delay_s;
    fire_cycle_ = static_cast<int>(std::ceil(std::max(fire_s, 0.0) / cycle_s_));
    pace_.from_s = fire_s - *fire_cycle_ * cycle_s_;
  } else if (options.tracking) {
    pace_.from_s = std::min(launch_s, 0.0);  // Whoever tosses, the whole toss is watched.
  }
  steering_.announce({serve_, now_s - pace_.from_s});
}

// Every command that has been sent must be one of the new motion's too. A brake keeps its path.
void Sequencer::take_correction() {
  const Steering::Offer* offer = steering_.pending();
  if (offer == nullptr || offer->serve > serve_) {
    return;
  }
  const bool before_stroke =
      !abort_ && phase_ != ReplayPhase::stroke && phase_ != ReplayPhase::hold;
  if (offer->serve == serve_ && before_stroke) {
    return;
  }
  const bool in_time = offer->serve == serve_ && phase_ == ReplayPhase::stroke &&
                       motion_time_s() <= offer->same_until_s;
  motion_ = in_time ? offer->commands : motion_;
  steering_.decide(in_time);
}

void Sequencer::advance(int cycles, const std::optional<JointVector>& measured_rad, double now_s) {
  if (cycles == 0 || std::isnan(cycle_s_)) {
    return;
  }
  if (measured_rad && !abort_) {
    watch(*measured_rad);
  }
  take_correction();
  if (phase_ == ReplayPhase::brake) {
    look_for_brake();
  }
  clock_ += cycles;
  if (moving()) {
    move();
  } else if (phase_ == ReplayPhase::checking) {
    check_approach();
  } else if (probing()) {
    probe(measured_rad);
  } else if (phase_ == ReplayPhase::rest && clock_s() >= rest_s() && measured_rad) {
    end_rest(*measured_rad, now_s);
  }
  watch_.remember(command_rad_);
}

bool Sequencer::explains(const JointVector& measured_rad) const {
  return watch_.error_rad(measured_rad).maxCoeff() <= playlist_->options.max_following_error_rad;
}

void Sequencer::watch(const JointVector& measured_rad) {
  int joint = 0;
  const double error_rad = watch_.error_rad(measured_rad).maxCoeff(&joint);
  if (error_rad > playlist_->options.max_following_error_rad) {
    brake({AbortCause::following_error, error_rad, joint, measured_rad});
  }
}

void Sequencer::look_for_brake() {
  if (const auto pace = find_sooner_stop(arm_, surroundings_[serve_].margins.torque_fraction,
                                         *motion_, pace_, clock_s(), cycle_s_)) {
    enter(ReplayPhase::brake, motion_, *pace);
  }
}

void Sequencer::check_approach() {
  if (const auto refusal = approach_.check_more(clearances_[serve_])) {
    brake(*refusal);
  } else if (approach_.checked() && !probe_.done()) {
    enter(ReplayPhase::probe);
  } else if (approach_.checked()) {
    enter(ReplayPhase::approach, &approach_.motion());
  }
}

void Sequencer::probe(const std::optional<JointVector>& measured_rad) {
  if (const auto refusal = probe_.advance(measured_rad)) {
    brake(*refusal);
  }
  command_rad_ = probe_.command_rad();
  if (probe_.done() && abort_) {
    enter(ReplayPhase::hold);
  } else if (probe_.done()) {
    enter(ReplayPhase::approach, &approach_.motion());
  }
}

void Sequencer::end_rest(const JointVector& measured_rad, double now_s) {
  int joint = 0;
  const double error_rad = (measured_rad - command_rad_).cwiseAbs().maxCoeff(&joint);
  if (error_rad > arrival_tolerance_rad) {
    brake({AbortCause::not_at_start, error_rad, joint, measured_rad});
  } else if (serve_ == 0 || !steering_.aims_anew || steering_.pending() != nullptr ||
             clock_s() >= rest_s() + longest_wait_s) {
    begin_stroke(now_s);
  }
}

void Sequencer::move() {
  const double time_s = pace_.motion_time_s(clock_s());
  command_rad_ = motion_->at(time_s).q_rad;
  const bool pulse_to_come = fire_cycle_ && (clock_ < *fire_cycle_ || launcher_on());
  if ((time_s < motion_->duration_s() && clock_s() < pace_.stop_s) || pulse_to_come) {
    return;
  }
  if (phase_ == ReplayPhase::approach) {
    enter(ReplayPhase::rest);
  } else if (phase_ == ReplayPhase::stroke && ++serves_completed_ < std::ssize(playlist_->serves)) {
    ++serve_;
    begin_serve();
  } else {
    enter(ReplayPhase::hold);
  }
}

void Sequencer::brake(const Abort& reason) {
  if (abort_) {
    return;
  }
  abort_ = reason;
  abort_->serve = serve_;
  fire_cycle_.reset();
  if (probing()) {
    probe_.cut_short();
  } else {
    phase_ = moving() ? ReplayPhase::brake : ReplayPhase::hold;
  }
}

void Sequencer::freeze(const JointVector& q_rad, const Abort& reason) {
  const bool provoked = probing() && probe_.tries_a_silence() && reason.cause == AbortCause::silent;
  brake(provoked ? Abort{AbortCause::not_held} : reason);
  const bool same_connection = reason.cause != AbortCause::restarted;
  command_rad_ = same_connection ? probe_.only_safe_hold_rad().value_or(q_rad) : q_rad;
  enter(ReplayPhase::hold);
}

bool Sequencer::launcher_on() const {
  return fire_cycle_ && clock_ >= *fire_cycle_ &&
         clock_ < *fire_cycle_ + std::lround(launcher_pulse_s / cycle_s_);
}

double Sequencer::motion_time_s() const {
  return moving() && motion_ != &approach_.motion() ? pace_.motion_time_s(clock_s()) : absent;
}

}  // namespace ttserve
