#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hw/playlist.hpp"
#include "hw/recording.hpp"

namespace ttserve {

/// What the measured joints say of one serve. What they cannot tell is absent. Slow motion is
/// scaled to the planned speed.
struct MeasuredServe {
  bool completed = false;
  bool fired = false;
  double hit_time_s = absent;  ///< When the hit was commanded, on the controller's clock.
  double lag_s = absent;       ///< Of the drives that best fit the measured joints.

  // The racket against its plan, when the ball is at the hit point. A ball that was not fired is
  // taken to be timed for the measured lag.
  double position_error_m = absent;
  double velocity_error_m_s = absent;
  double normal_error_rad = absent;

  bool valid = false;  ///< The measured racket would have made a valid serve of that ball.
  std::string reason;  ///< Why not.
  Vec2 landing_m = Vec2::Constant(absent);
  double landing_error_m = absent;  ///< From the planned landing.

  double smoothing_s = absent;  ///< The part of the lag that is a first-order filter.
  /// The measured joints and the tracked ball at their touch, for `fit landings`.
  std::optional<TrackedHit> hit;
};

/// One for each serve of the playlist.
std::vector<MeasuredServe> measure_serves(const Playlist& playlist, const Recording& recording);

struct ReplyTimes {
  double median_s = absent;
  double p999_s = absent;
  double max_s = absent;
};

/// Of those that are not absent.
ReplyTimes summarise_reply_times(std::vector<double> times_s);

}  // namespace ttserve
