#include "solvers/planner.hpp"

namespace ttserve {

MotionShape motion_shape(const PlanSetup& setup) {
  if (!setup.arm) {
    return {};
  }
  const int after_hit = setup.arm->motion == MotionKind::full ? setup.arm->return_nodes : 0;
  return {setup.robot.robot.size(), setup.arm->nodes + after_hit, setup.arm->nodes};
}

}  // namespace ttserve
