#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "task/cell.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

inline constexpr double max_lag_s = 0.3;

/// How a tracker's stream is used.
struct TrackingOptions {
  std::optional<std::uint32_t> sender;  ///< The only address that is heard; by default loopback.
  double latency_s = 0;                 ///< Of a position that has no stamp.
  double max_deviation_m = 0.08;        ///< Of any part of the arm from the stored commands.
  double deadline_s = 0.008;            ///< Of one correction.
  bool learns = false;                  ///< Refits the cell between serves, and aims anew.
};

struct ReplayOptions {
  double speed = 0.1;  ///< The fraction of the planned speed.
  double pause_s = 1;  ///< At rest between two serves.
  double lag_s = 0;    ///< By which the arm is expected to trail its commands.
  double max_following_error_rad = 2 * rad_per_deg;
  bool launcher = false;        ///< The controller has an output for it.
  double launcher_delay_s = 0;  ///< From the output's edge until the ball leaves.
  double smoothing_s = 0;       ///< The part of the lag that the commands are shaped for.
  std::optional<TrackingOptions> tracking;

  [[nodiscard]] bool fires() const { return launcher && speed == 1; }
};

struct ChosenServe {
  std::size_t case_index = 0;
  Plan plan;
  std::optional<Motion> shaped;  ///< For the drives' smoothing.

  /// Only of a plan with an arm, as is every plan that passes the preflight.
  [[nodiscard]] const Motion& motion() const { return plan.arm->plan.motion; }
  /// What the arm is told.
  [[nodiscard]] const Motion& commands() const { return shaped ? *shaped : motion(); }
};

/// What a replay plays, in order, and how.
struct Playlist {
  PlanSetup setup;  ///< Of the cell as it is.
  std::vector<ChosenServe> serves;
  ReplayOptions options;
  std::optional<PlanSetup> planned;  ///< What the serves were planned with, where that is another.

  [[nodiscard]] Cell cell_of(const ChosenServe& serve) const {
    return cell_for(setup, planned ? *planned : setup, serve.plan);
  }
  /// With the serve's own hit point and toss.
  [[nodiscard]] PlanSetup setup_of(const ChosenServe& serve) const {
    return as_planned(setup, serve.plan);
  }
  /// With the launcher where it stands, and the toss that the serve asks of it.
  [[nodiscard]] Surroundings surroundings_of(const ChosenServe& serve) const {
    Surroundings around = surroundings(setup_of(serve), serve.plan.hit_point_m);
    if (around.toss && planned) {
      around.launch_point_m = launcher_for(setup, *planned, serve.plan).place_m;
    }
    return around;
  }
};

}  // namespace ttserve
