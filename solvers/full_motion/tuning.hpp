#pragma once

namespace ttserve {

/// The numbers that steer the search for a full motion.
struct FullMotionTuning {
  int max_ways = 3;
  double stretch_growth = 4.0 / 3;  ///< From one try of the ways to the next.
  /// The optimiser spares the slowest joint, so a way is tried even if it seems to need this many
  /// times as long as it gets.
  double stretch_optimism = 1.2;

  /// A way with this many times the least effort is a detour if it breaks a clearance at one of so
  /// many instants.
  double detour_effort_ratio = 4;
  int detour_samples = 10;

  // Of the stagewise solver, which also takes over on grids of more intervals.
  int most_path_intervals = 600;
  int max_guard_rounds = 6;
  double reserve_growth = 2.5;  ///< When a limit that is guarded still breaks between the nodes.
};

inline constexpr FullMotionTuning full_motion_tuning;

}  // namespace ttserve
