#pragma once

#include <algorithm>
#include <cmath>

#include "sim/vectors.hpp"

// What the combined problem pays for, beside an effort of about 1, which is every limit half used
// for two seconds. A figure that is off by its scale costs 1, times its weight.

namespace ttserve::combined {

struct CostTuning {
  double per_stretch = 0.3;
  /// A lob is easy on the arm, but the air has long to work on it and so has the receiver.
  double per_flight_s = 1.5;

  /// A lob or a smash into the table can have any axis of spin, and so be a little more exact than
  /// the serve that was meant. A flight that is longer than usual by the scale is a whole miss.
  double usual_flight_s = 1.1;
  double lob_scale_s = 0.35;

  /// An error of timing tilts a turning face, and moves a fast ball along it.
  double turning_scale_rad_s = 15;
  double root_fall_scale = 1.5;
  /// A ball with no more than its margin over the net costs the square of this. Room makes it fade.
  double near_net_scale = 0.6;
  double net_room_m = 0.04;

  /// A goal has no tolerance, so its penalty is exact: it starts as steeply as that of an error of
  /// so many tolerances.
  double goal_offset = 2;

  // Good form, beyond its bounds.
  double form_height_scale_m = 0.015;
  double form_time_scale_s = 0.04;
  double form_apex_scale_m = 0.3;
  double form_racket_speed_scale_m_s = 0.3;
  double form_impact_speed_scale_m_s = 0.5;
  double form_impact_speed_room_m_s = 0.3;  ///< Inside the measured speeds, since the pull fades.
  double form_near_net_scale = 1.5;
};

inline constexpr CostTuning cost_tuning;

/// The first three are the costs of missing the request, per squared tolerance.
struct CombinedWeights {
  double landing = 1;
  double spin = 1;
  double goals = 1;
  double sensitivity = 1;  ///< Of a stroke that is easily upset, and of poor form.
  double lob_share = 1;    ///< Of the lesser of the first two.

  static CombinedWeights all(double weight) { return {weight, weight, weight}; }
  [[nodiscard]] double lob() const { return lob_share * std::min(landing, spin); }
};

/// How far a serve is from its request, in tolerances. It meets it while all three are within 1.
struct Miss {
  double landing = absent;
  double spin = absent;
  double goals = 0;  ///< 0 while all hold, and else 1 more than the worst shortfall in its scale.
  double lob = 0;    ///< It counts like them, but does not decide whether the request is met.

  [[nodiscard]] double worst() const { return std::max({landing, spin, goals}); }
  [[nodiscard]] bool is_met() const { return worst() <= 1; }
  [[nodiscard]] double others() const { return landing + spin + goals - worst(); }
  [[nodiscard]] double size() const { return std::hypot(landing, spin, goals); }
  [[nodiscard]] double with_lob() const { return std::hypot(size(), lob); }
};

}  // namespace ttserve::combined
