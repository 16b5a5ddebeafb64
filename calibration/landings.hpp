#pragma once

#include <memory>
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

/// A valid plan, and what became of it on the real table.
struct PlayedServe {
  std::string name;  ///< The same for each repetition of a plan.
  std::shared_ptr<const PlanSetup> planned;
  Plan plan;
  SeenServe seen;
};

/// Mount, heading, toss, rubber, air and table, each with a prior about its value in `start`. All
/// the serves were played in one cell, whatever setups they were planned with.
Calibration fit_landings(const PlanSetup& start, const std::vector<PlayedServe>& serves);

}  // namespace ttserve
