#pragma once

#include <string_view>

#include "sim/robot/motion.hpp"
#include "sim/world.hpp"

namespace ttserve {

/// Where and how the racket must meet the ball.
struct Hit {
  Vec3 position_m = Vec3::Constant(absent);
  Stroke stroke;
};

/// The optimiser's answer. The planner's validation has yet to judge it.
struct ArmPlan {
  Motion motion;  ///< The last iterate, converged or not.
  bool converged = false;
  std::string_view reason;  ///< Why it did not converge; static text.
  int iterations = 0;
  double cost = absent;
  Eigen::VectorXd multipliers;  ///< The solver's own, for a warm start. May be empty.
};

}  // namespace ttserve
