#pragma once

#include <optional>
#include <string_view>

#include "hw/recording.hpp"
#include "hw/rsi/endpoint.hpp"
#include "hw/rsi/handshake.hpp"
#include "hw/rsi/stillness_watch.hpp"
#include "hw/sequencer.hpp"

namespace ttserve {

struct RsiOptions {
  Dialect dialect = Dialect::kuka;
  std::optional<double> cycle_s;            ///< 0.004 or 0.012; by default it is detected.
  std::optional<std::uint32_t> controller;  ///< The only address that may pair.
  double wait_s = 120;                      ///< For the first telegram.
  double timeout_s = 0.15;                  ///< A longer silence breaks the connection.
  bool real_robot = false;  ///< Refuses what only a simulator may leave out or take its time over.
};

/// Plays a playlist to an RSI controller, once a probe has shown it to be in #ABSOLUTE mode: a
/// datagram goes in, and its reply comes out. It has no socket and no clock; times are in seconds
/// since the listening began. Between its constructor and `take_recording` nothing allocates or
/// blocks.
class RsiDriver {
 public:
  /// The playlist has passed its preflight, and outlives this. Throws InputError on a bad option.
  RsiDriver(const Playlist& playlist, const RsiOptions& options);

  /// The reply to send back, valid until the next call; empty where none may be sent.
  std::string_view answer(std::string_view datagram, const Endpoint& sender, double now_s);

  /// Records how long the last telegram took from its arrival until its reply was away.
  void replied(double reply_time_s);

  /// Lets time pass, so that a silence is noticed.
  void tick(double now_s);

  /// Brakes and holds, as for Ctrl-C.
  void interrupt();

  [[nodiscard]] bool finished() const { return finished_; }
  [[nodiscard]] const Sequencer& sequencer() const { return sequencer_; }
  [[nodiscard]] Steering& steering() { return sequencer_.steering(); }

  Recording take_recording();

 private:
  /// What a telegram says of the cycles since the last one.
  struct Gap {
    double silence_s = 0;
    bool new_port = false;
    bool backwards = false;
    std::uint64_t skipped = 0;  ///< Telegrams that never came.
    std::uint64_t late = 0;     ///< Cycles that the controller has counted as unanswered.
  };

  [[nodiscard]] bool admits(const Endpoint& sender, double now_s) const;
  [[nodiscard]] Gap gap_before(const Telegram& telegram, const Endpoint& sender,
                               double now_s) const;
  [[nodiscard]] bool is_break(const Gap& gap) const { return gap.silence_s > options_.timeout_s; }
  [[nodiscard]] double cycle_s() const;
  [[nodiscard]] std::uint64_t bridged_cycles() const;

  void pair(const Telegram& telegram, double now_s);
  void count_unanswered(const Gap& gap);
  void shake_hands(const Telegram& telegram, const Gap& gap, double now_s);
  void follow(const Telegram& telegram, const Gap& gap, double now_s);
  double sent_s(double arrival_s);
  void recover(const Telegram& telegram, const Gap& gap);
  void give_up(const Abort& reason);
  std::string_view reply_to(const Telegram& telegram);
  void record(const Telegram& telegram, double now_s);

  const Playlist* playlist_;
  RsiOptions options_;
  Sequencer sequencer_;
  Handshake handshake_;
  StillnessWatch stillness_;
  Recording recording_;
  std::size_t recorded_ = 0;

  std::optional<Endpoint> peer_;
  Telegram last_;
  double first_heard_s_ = 0;
  double heard_s_ = 0;
  std::int64_t cycle_ = 0;
  double cycle_zero_s_ = unbounded;  ///< When cycle 0 began, by the promptest telegram of late.
  JointVector origin_rad_;
  JointVector accepted_rad_;      ///< The last command that the controller is known to have taken.
  std::uint64_t unanswered_ = 0;  ///< Cycles since then in which it had no reply.
  int dropped_in_a_row_ = 0;
  int stale_in_a_row_ = 0;
  int blind_in_a_row_ = 0;
  int held_ = 0;
  bool broken_ = false;  ///< IPOC has no meaning any more: whatever comes gets the held pose.
  bool finished_ = false;

  ReplyBuffer buffer_{};
  std::string_view reply_;
};

}  // namespace ttserve
