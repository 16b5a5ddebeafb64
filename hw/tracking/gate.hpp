#pragma once

#include <string_view>

#include "hw/playlist.hpp"
#include "judge/referee.hpp"

namespace ttserve {

/// The last check of commands that were made during a replay. It trusts nothing of what made them,
/// and judges them in the cell that the user stated, whatever has been learnt since.
class CommandGate {
 public:
  struct Passage {
    std::string_view refusal;     ///< Empty if they may be sent; static text.
    double deviation_m = absent;  ///< From the stored commands.
  };

  /// The playlist has tracking options, and outlives this.
  explicit CommandGate(const Playlist& playlist);

  /// For commands in the place of a serve's stored ones, which take over from the running ones.
  /// `sent_s` is the time of any one command of the stroke, where that is known.
  Passage check(const ChosenServe& stored, const Motion& commands, const Motion& running,
                double same_until_s, double sent_s = absent);

 private:
  const Playlist* playlist_;
  Referee referee_;
};

}  // namespace ttserve
