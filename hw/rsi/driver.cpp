#include "hw/rsi/driver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hw/rsi/kuka_robot.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// How long a moving arm may go without a new command and still catch up.
constexpr double longest_bridge_s = 0.012;
/// Below the 10 after which a controller gives up by default, so that the cause is ours to name.
constexpr int most_dropped_at_rest = 8;
constexpr int most_stale_or_blind = 3;
/// After the timeout, how long a controller that comes back is still told to hold.
constexpr double comeback_s = 3;
/// A controller gives up after 100 cycles. In a longer silence it could restart unnoticed.
constexpr double longest_real_timeout_s = 0.4;
constexpr double final_hold_s = 0.5;
constexpr int stop_cycles = 10;
constexpr double longest_replay_s = 2 * 3600;
constexpr double leftover_correction_rad = 0.5 * rad_per_deg;

/// A telegram that shows a correction cannot be from a new connection.
std::optional<Abort> shown_correction(const Telegram& telegram) {
  if (!telegram.measured_rad || !telegram.uncorrected_rad) {
    return std::nullopt;
  }
  Abort shown{AbortCause::already_corrected};
  const auto told = telegram.uncorrected_rad->size();
  shown.amount = (telegram.measured_rad->tail(told) - *telegram.uncorrected_rad)
                     .cwiseAbs()
                     .maxCoeff(&shown.joint);
  shown.joint += static_cast<int>(telegram.measured_rad->size() - told);
  return shown.amount > leftover_correction_rad ? std::optional(shown) : std::nullopt;
}

}  // namespace

RsiDriver::RsiDriver(const Playlist& playlist, const RsiOptions& options)
    : playlist_(&playlist), options_(options), sequencer_(playlist), handshake_(options.cycle_s) {
  if (const auto refusal = unfit_for_rsi(playlist.setup.robot.robot)) {
    throw InputError(*refusal);
  }
  if (options.real_robot && options.timeout_s > longest_real_timeout_s) {
    throw InputError(fmt::format("--timeout-ms is {:g}; with a real robot it may be {:g} at most",
                                 1e3 * options.timeout_s, 1e3 * longest_real_timeout_s));
  }
  if (options.real_robot && playlist.setup.robot.robot.accelerations_assumed) {
    throw InputError(
        "the robot's acceleration limits are assumed: plan again with "
        "robot.max_acceleration_rad_s2 before you move it");
  }
  if (sequencer_.longest_s() > longest_replay_s) {
    throw InputError(fmt::format("this replay may take {:.0f} minutes, and the log holds {:.0f}",
                                 sequencer_.longest_s() / 60, longest_replay_s / 60));
  }
  // Written now, so that the reply loop meets no page fault.
  recording_.cycles.resize(std::lround(sequencer_.longest_s() / controller_cycle_s));
}

std::string_view RsiDriver::answer(std::string_view datagram, const Endpoint& sender,
                                   double now_s) {
  if (finished_ || !admits(sender, now_s)) {
    ++recording_.from_strangers;
    return {};
  }
  const std::optional<Telegram> telegram =
      parse_telegram(datagram, rails_of(playlist_->setup.robot.robot));
  if (!telegram) {
    ++recording_.malformed;
    return {};
  }
  const Gap gap = peer_ ? gap_before(*telegram, sender, now_s) : Gap{};
  if (peer_ && !is_break(gap) && !broken_) {
    if (telegram->ipoc == last_.ipoc) {
      // A copy needs no second reply, but a simulator that waited in vain does.
      return gap.silence_s > controller_cycle_s / 2 ? reply_ : std::string_view();
    }
    if (gap.backwards && ++stale_in_a_row_ <= most_stale_or_blind) {
      return {};
    }
  }
  stale_in_a_row_ = 0;

  if (!peer_) {
    pair(*telegram, now_s);
  }
  if (options_.real_robot && !handshake_.connection() && telegram->measured_rad &&
      !(telegram->uncorrected_rad && telegram->late_packets &&
        telegram->uncorrected_rad->size() == telegram->measured_rad->size())) {
    give_up({AbortCause::no_guards});
  }
  count_unanswered(gap);
  if (broken_) {
    finished_ = is_break(gap);
  } else if (handshake_.connection()) {
    follow(*telegram, gap, now_s);
  } else if (!sequencer_.abort()) {
    shake_hands(*telegram, gap, now_s);
  }
  const bool mute = finished_ || sequencer_.withholds_reply();
  peer_ = sender;
  last_ = *telegram;
  heard_s_ = now_s;
  record(*telegram, now_s);
  reply_ = mute ? std::string_view() : reply_to(*telegram);
  return reply_;
}

// A restarted controller may come from another port, but only once the old one has gone quiet.
bool RsiDriver::admits(const Endpoint& sender, double now_s) const {
  if (!peer_) {
    return sender.address == options_.controller.value_or(sender.address);
  }
  return sender == *peer_ ||
         (sender.address == peer_->address && now_s - heard_s_ > options_.timeout_s);
}

RsiDriver::Gap RsiDriver::gap_before(const Telegram& telegram, const Endpoint& sender,
                                     double now_s) const {
  Gap gap{now_s - heard_s_, sender != *peer_, telegram.ipoc < last_.ipoc};
  if (handshake_.connection() && !gap.backwards) {
    const std::uint64_t cycles = (telegram.ipoc - last_.ipoc) / handshake_.connection()->ipoc_step;
    gap.skipped = std::clamp<std::uint64_t>(cycles, 1, 1'000'000) - 1;
  }
  if (telegram.late_packets && last_.late_packets && *telegram.late_packets > *last_.late_packets) {
    gap.late = *telegram.late_packets - *last_.late_packets;
  }
  return gap;
}

double RsiDriver::cycle_s() const {
  return handshake_.connection() ? handshake_.connection()->cycle_s
                                 : options_.cycle_s.value_or(controller_cycle_s);
}

std::uint64_t RsiDriver::bridged_cycles() const {
  return std::lround(longest_bridge_s / cycle_s());
}

// To a controller that still holds the corrections of an earlier run, our first zero would be a
// leap back to where that run began.
void RsiDriver::pair(const Telegram& telegram, double now_s) {
  first_heard_s_ = now_s;
  cycle_ = -1;
  const std::optional<Abort> leftover = shown_correction(telegram);
  if (leftover && telegram.late_packets != 0U) {
    give_up(*leftover);
  }
}

// The controller counts each telegram that never reached us as late; one more is our last reply.
void RsiDriver::count_unanswered(const Gap& gap) {
  if (gap.late > gap.skipped) {
    ++dropped_in_a_row_;
    unanswered_ += gap.skipped + 1;
  } else {
    dropped_in_a_row_ = 0;
    unanswered_ = gap.skipped;
    accepted_rad_ = sequencer_.command_rad();
  }
  cycle_ += is_break(gap) ? std::lround(gap.silence_s / cycle_s())
                          : static_cast<std::int64_t>(gap.skipped + 1);
}

// Every correction so far was zero, which is right for this connection and for any new one.
void RsiDriver::shake_hands(const Telegram& telegram, const Gap& gap, double now_s) {
  const bool in_step = !is_break(gap) && !gap.backwards && gap.late == 0;
  if (dropped_in_a_row_ >= most_dropped_at_rest) {
    sequencer_.brake({AbortCause::replies_dropped, static_cast<double>(dropped_in_a_row_)});
  } else if (const auto refusal = handshake_.add(telegram, now_s, in_step)) {
    sequencer_.brake(*refusal);
  } else if (handshake_.connection()) {
    origin_rad_ = handshake_.connection()->origin_rad;
    accepted_rad_ = origin_rad_;
    sequencer_.begin(origin_rad_, cycle_s(),
                     ProbeOptions{handshake_.connection()->doubt_rad, options_.real_robot});
  }
}

// A telegram can be late but not early. The two clocks may drift apart by a ten-thousandth.
double RsiDriver::sent_s(double arrival_s) {
  constexpr double drift = 1e-4;
  const double since_zero_s = static_cast<double>(cycle_) * cycle_s();
  cycle_zero_s_ = std::min(cycle_zero_s_ + drift * cycle_s(), arrival_s - since_zero_s);
  return cycle_zero_s_ + since_zero_s;
}

void RsiDriver::follow(const Telegram& telegram, const Gap& gap, double now_s) {
  const bool long_gap = static_cast<double>(gap.skipped) * cycle_s() > options_.timeout_s;
  if (is_break(gap) || gap.backwards || long_gap ||
      (sequencer_.moving() && gap.skipped > bridged_cycles())) {
    recover(telegram, gap);
    return;
  }
  if (sequencer_.moving() ? unanswered_ > bridged_cycles()
                          : dropped_in_a_row_ >= most_dropped_at_rest) {
    // The controller has been holding its last correction: a brake would start the arm again.
    sequencer_.freeze(accepted_rad_,
                      {AbortCause::replies_dropped, static_cast<double>(unanswered_)});
  }
  blind_in_a_row_ = telegram.measured_rad ? 0 : blind_in_a_row_ + 1;
  if (blind_in_a_row_ > most_stale_or_blind) {
    sequencer_.brake({AbortCause::no_pose});
  }
  if (const auto motion = stillness_.add(telegram, sequencer_.phase())) {
    sequencer_.brake(*motion);
  }
  sequencer_.advance(static_cast<int>(gap.skipped + 1), telegram.measured_rad, sent_s(now_s));
}

// The old connection must get its last correction again, and a new one zero; either would make the
// other leap. Where the telegram does not tell which it is, no reply is safe: the controller then
// holds what it has until its timeout.
void RsiDriver::recover(const Telegram& telegram, const Gap& gap) {
  broken_ = true;
  const bool onward = !gap.new_port && !gap.backwards;
  const bool in_place = telegram.measured_rad && sequencer_.explains(*telegram.measured_rad);
  const bool counted = gap.late > 0 && 2 * gap.late >= gap.skipped;
  const bool no_time_to_restart = !is_break(gap) || gap.skipped == 0;
  const Abort stalled{AbortCause::stalled,
                      std::max(gap.silence_s, static_cast<double>(gap.skipped + 1) * cycle_s())};
  if (onward && (counted || (in_place && no_time_to_restart))) {
    sequencer_.freeze(accepted_rad_, stalled);
  } else if (is_break(gap) && (gap.new_port || !in_place) && !shown_correction(telegram)) {
    sequencer_.freeze(telegram.measured_rad.value_or(accepted_rad_), {AbortCause::restarted});
    origin_rad_ = sequencer_.command_rad();
  } else {
    give_up(gap.backwards ? Abort{AbortCause::restarted} : stalled);
  }
}

void RsiDriver::give_up(const Abort& reason) {
  sequencer_.freeze(accepted_rad_, reason);
  finished_ = true;
}

std::string_view RsiDriver::reply_to(const Telegram& telegram) {
  Reply reply{telegram.ipoc, JointVector::Zero(playlist_->setup.robot.robot.size())};
  if (handshake_.connection()) {
    reply.correction_rad = sequencer_.command_rad() - origin_rad_;
  }
  if (playlist_->options.launcher) {
    reply.launcher = sequencer_.launcher_on();
  }
  if (sequencer_.phase() == ReplayPhase::hold) {
    const auto past_hold = ++held_ - std::lround(final_hold_s / cycle_s());
    reply.stop = past_hold > 0;
    finished_ = past_hold >= (options_.dialect == Dialect::kuka ? stop_cycles : 0);
  }
  return write_reply(reply, options_.dialect, buffer_);
}

void RsiDriver::record(const Telegram& telegram, double now_s) {
  if (recorded_ == recording_.cycles.size()) {
    ++recording_.unrecorded;
    return;
  }
  recording_.cycles[recorded_++] = {cycle_,
                                    telegram.ipoc,
                                    telegram.late_packets.value_or(0),
                                    now_s - first_heard_s_,
                                    absent,
                                    sequencer_.phase(),
                                    sequencer_.serve(),
                                    sequencer_.motion_time_s(),
                                    sequencer_.launcher_on(),
                                    sequencer_.command_rad(),
                                    telegram.measured_rad.value_or(JointVector())};
}

void RsiDriver::replied(double reply_time_s) {
  if (recorded_ > 0 && std::isnan(recording_.cycles[recorded_ - 1].reply_time_s)) {
    recording_.cycles[recorded_ - 1].reply_time_s = reply_time_s;
  }
}

void RsiDriver::tick(double now_s) {
  if (finished_) {
    return;
  }
  if (!peer_) {
    if (now_s > options_.wait_s) {
      give_up({AbortCause::no_controller, options_.wait_s});
    }
  } else if (sequencer_.phase() == ReplayPhase::hold) {
    finished_ = now_s - heard_s_ > options_.timeout_s;
  } else if (now_s - heard_s_ > options_.timeout_s + comeback_s) {
    give_up({AbortCause::silent});
  }
}

void RsiDriver::interrupt() {
  if (sequencer_.phase() != ReplayPhase::hold) {
    sequencer_.brake({AbortCause::interrupted});
  }
  finished_ = finished_ || !peer_;
}

Recording RsiDriver::take_recording() {
  recording_.cycles.resize(recorded_);
  recording_.cycle_s = cycle_s();
  recording_.serves_completed = sequencer_.serves_completed();
  if (const std::optional<Abort>& abort = sequencer_.abort()) {
    recording_.abort = abort->cause;
    recording_.reason = describe(*abort, *playlist_, recording_,
                                 handshake_.connection().value_or(Connection{}).origin_rad);
  }
  return std::move(recording_);
}

}  // namespace ttserve
