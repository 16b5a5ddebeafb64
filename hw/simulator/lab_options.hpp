#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "task/setup.hpp"

namespace ttserve {

enum class TrackerFault {
  none,
  // It can still be used.
  repeats,
  reordered,
  gaps,
  other_balls,
  stranger,
  unstamped,
  dies,
  // It is wrong by too little to tell.
  slightly_off,
  // It cannot be used.
  silent,
  flood,
  garbage,
  millimetres,
  y_up,
  shifted,
  boot_clock,
  early_stamps,
  each,  ///< All of those before, a serve each in turn.
};

inline constexpr std::array<std::string_view, 18> tracker_fault_names{
    "none",        "repeats", "reordered",    "gaps",       "other_balls",  "stranger",
    "unstamped",   "dies",    "slightly_off", "silent",     "flood",        "garbage",
    "millimetres", "y_up",    "shifted",      "boot_clock", "early_stamps", "each"};

/// What a real ball does and the model does not know of. Each is 0 in the model.
struct UnmodelledLaws {
  double drag_per_spin_ratio = 0;  ///< Shares of the drag; this one levels off beyond a ratio of 1.
  double drag_per_speed_s_m = 0;   ///< Beyond 4 m/s.
  double spin_decay_per_s = 0;
  double rubber_loss_per_slip_s_m = 0;  ///< Of the restitution, like the next.
  double table_loss_per_slip_s_m = 0;
};

/// The launcher, ball and tracker around a simulated arm.
struct LabOptions {
  /// Times the scenario's `replan.scatter`. By default 1 with a tracker, and else 0.
  std::optional<double> scatter;
  std::uint64_t seed = 1;
  std::string world;               ///< The scenario of the true cell, for `truth`.
  std::optional<PlanSetup> truth;  ///< By default the playlist's own.
  UnmodelledLaws laws;
  TrackerModel tracker;
  TrackerFault fault = TrackerFault::none;
  bool asked_for = false;  ///< One of these was set, so there is a lab even without a tracker.
};

}  // namespace ttserve
