#pragma once

#include "task/setup.hpp"

namespace ttserve::combined {

/// The tosses that a plan may choose from. A range of no width leaves no choice.
struct TossChoice {
  Vec2 place_m = Vec2::Zero();  ///< Of the launcher.
  Bounds hit_height_m;
  Bounds fall_m;
  Bounds apex_m;
};

/// The highest apex that keeps the ball clear of the obstacles over the launcher.
double highest_free_apex_m(const PlanSetup& setup, const Vec2& launcher_m);

/// What a setup leaves open. Throws InputError if its ranges hold no toss.
TossChoice toss_choice_of(const PlanSetup& setup);

/// The one toss that falls so far to a hit point.
TossChoice only_toss(const Vec3& hit_point_m, double fall_m);

/// The cell with its launcher at a place. Its toss only stands for there being a ball to keep clear
/// of.
Surroundings cell_for_any_toss(const PlanSetup& setup, const Vec2& place_m);

}  // namespace ttserve::combined
