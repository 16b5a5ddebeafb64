#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "calibration/calibration.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// What was seen of one serve. A bounce that was not measured is absent.
struct SeenServe {
  enum class End { unsaid, touched_net, missed_table };

  Vec2 first_bounce_m = Vec2::Constant(absent);
  Vec2 landing_m = Vec2::Constant(absent);
  End end = End::unsaid;

  [[nodiscard]] bool tells_anything() const {
    return first_bounce_m.allFinite() || landing_m.allFinite() || end != End::unsaid;
  }
};

/// A launch against the one that was planned.
struct SeenLaunch {
  Vec2 aside_m = Vec2::Constant(absent);
  double late_s = absent;
  double speed_ratio = absent;
  Vec2 tilt_rad = Vec2::Constant(absent);  ///< Towards x and y.
};

/// What a `real` launcher makes, on average, of a launch that was planned and told for another.
SeenLaunch launch_in(const PlanSetup& real, const PlanSetup& planned);

/// A serve whose toss a tracker saw.
struct TrackedHit {
  JointState joints;  ///< As the arm moved, at about the touch.
  BallState ball;     ///< At the same instant.
  SeenLaunch launch;
};

/// A valid plan, and what became of it on the real table.
struct PlayedServe {
  std::string name;  ///< The same for each repetition of a plan.
  std::shared_ptr<const PlanSetup> planned;
  Plan plan;
  SeenServe seen;
  std::optional<TrackedHit> tracked;  ///< With this, the plan is not needed.
};

/// Mount, heading, toss, launcher, rubber, air and table, each with a prior about its value in
/// `start`. All the serves were played in one cell, whatever setups they were planned with.
Calibration fit_landings(const PlanSetup& start, const std::vector<PlayedServe>& serves);

/// Only the cell of such a fit, without the checks that take most of its time.
PlanSetup refitted_cell(const PlanSetup& start, const std::vector<PlayedServe>& serves);

}  // namespace ttserve
