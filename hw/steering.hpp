#pragma once

#include <atomic>

#include "sim/robot/motion.hpp"

namespace ttserve {

/// All that the sequencer shares with the thread that listens to a tracker. That thread offers
/// checked commands, one motion at a time, and the sequencer takes them or finds them too late.
/// Neither ever waits for the other, or holds a lock.
class Steering {
 public:
  struct Offer {
    int serve = 0;
    /// They must not change or go before the next offer is taken or the replay is over.
    const Motion* commands = nullptr;
    /// Up to this time they are the running ones. Without one, the stroke must not have begun.
    double same_until_s = -unbounded;
    /// Before a stroke: when its ball should be told to leave, on the commands' clock.
    double launch_s = absent;
  };

  enum class Answer { none_asked, pending, taken, too_late };

  /// The stroke that began last.
  struct Begun {
    int serve = -1;
    double zero_s = absent;  ///< When the commands' time is 0, on the reply loop's clock.
  };

  // For the tracker's thread.

  /// Only while no offer is pending.
  void offer(const Offer& offer) {
    offer_ = offer;
    answer_ = Answer::pending;
  }
  [[nodiscard]] Answer answer() const { return answer_; }
  /// Strokes are half a second apart, so the two figures belong together.
  [[nodiscard]] Begun stroke() const { return {serve_, zero_s_}; }
  /// Whether each stroke but the first waits a while for commands of its own.
  std::atomic<bool> aims_anew = false;

  // For the sequencer.

  [[nodiscard]] const Offer* pending() const {
    return answer_ == Answer::pending ? &offer_ : nullptr;
  }
  void decide(bool taken) { answer_ = taken ? Answer::taken : Answer::too_late; }
  void announce(const Begun& stroke) {
    zero_s_ = stroke.zero_s;
    serve_ = stroke.serve;
  }

 private:
  static_assert(std::atomic<double>::is_always_lock_free);

  Offer offer_;
  std::atomic<Answer> answer_ = Answer::none_asked;
  std::atomic<int> serve_ = -1;
  std::atomic<double> zero_s_ = absent;
};

}  // namespace ttserve
