#pragma once

#include <optional>

#include "hw/recording.hpp"
#include "hw/rsi/telegram.hpp"

namespace ttserve {

/// Watches what our corrections do not move, and everything else takes to stand still: the
/// external axes that are not in the model, and the pose that the KRL program asks for. Does not
/// allocate.
class StillnessWatch {
 public:
  /// Returns what has moved since the first telegram that told of it.
  [[nodiscard]] std::optional<Abort> add(const Telegram& telegram, ReplayPhase phase);

 private:
  std::optional<ExternalAxes> external_;
  std::optional<JointVector> programmed_rad_;
  bool shows_corrections_ = false;  ///< ASPos moved with the probe, and so is not the program's.
};

}  // namespace ttserve
