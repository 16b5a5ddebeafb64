#pragma once

#include <optional>

#include "sim/ball/toss.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// The part of a setup that a toss follows from, which is cheap to keep beside many plans.
struct TossModel {
  Ball ball;
  Toss toss;

  /// The toss with a plan's apex, or the setup's own where that is absent. Nothing if there is no
  /// such toss, as for a case that failed before it had a hit point.
  [[nodiscard]] std::optional<TossFlight> toss_to(const Vec3& hit_point_m,
                                                  double apex_m = absent) const;
};

/// Nothing for a return, whose ball is not tossed.
std::optional<TossModel> toss_model_of(const PlanSetup& setup);

}  // namespace ttserve
