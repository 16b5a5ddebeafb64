#include "hw/rsi/stillness_watch.hpp"

namespace ttserve {
namespace {

/// In millimetres or degrees. A rail gives a little under a stroke.
constexpr double external_axis_tolerance = 0.5;
/// ASPos is a setpoint, and has no noise. This is less than the smallest probe.
constexpr double programmed_tolerance_rad = 0.05 * rad_per_deg;

}  // namespace

std::optional<Abort> StillnessWatch::add(const Telegram& telegram, ReplayPhase phase) {
  if (telegram.external) {
    external_ = external_.value_or(*telegram.external);
    Abort moved{AbortCause::external_axis_moved};
    moved.amount = (*telegram.external - *external_).cwiseAbs().maxCoeff(&moved.joint);
    if (moved.amount > external_axis_tolerance) {
      return moved;
    }
  }
  if (telegram.uncorrected_rad && !shows_corrections_) {
    const auto told = telegram.uncorrected_rad->size();
    if (!programmed_rad_ || programmed_rad_->size() != told) {
      programmed_rad_ = telegram.uncorrected_rad;
    }
    Abort moved{AbortCause::program_moved};
    moved.amount = (*telegram.uncorrected_rad - *programmed_rad_).cwiseAbs().maxCoeff(&moved.joint);
    moved.joint +=
        telegram.measured_rad ? static_cast<int>(telegram.measured_rad->size() - told) : 0;
    if (moved.amount > programmed_tolerance_rad) {
      // While the probe runs, it notices a program's motion itself.
      shows_corrections_ = phase == ReplayPhase::probe;
      return shows_corrections_ ? std::nullopt : std::optional(moved);
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
