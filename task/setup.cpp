#include "task/setup.hpp"

#include "task/plan.hpp"

namespace ttserve {

PlanSetup as_planned(PlanSetup setup, const Plan& plan) {
  setup.serve.hit_point_m = plan.hit_point_m;
  if (std::isfinite(plan.apex_m)) {
    setup.toss = {setup.toss.launch_height_m, plan.apex_m - plan.hit_point_m.z()};
    setup.serve.hit_height_m.reset();
  }
  return setup;
}

BallState ball_at_hit(const PlanSetup& setup, const Vec3& hit_point_m) {
  if (const auto& incoming = setup.serve.return_stroke) {
    return {hit_point_m, incoming->ball_velocity_m_s, incoming->ball_spin_rps * rad_per_turn};
  }
  return {hit_point_m, TossFlight(setup.world.ball, setup.toss, hit_point_m).at(0).velocity_m_s};
}

Surroundings surroundings(const PlanSetup& setup, const Vec3& hit_point_m) {
  Surroundings around{setup.world, setup.clearances, setup.arm.value_or(ArmOptions{}).margins};
  if (!setup.serve.return_stroke) {
    around.launch_point_m = {hit_point_m.x(), hit_point_m.y(), setup.toss.launch_height_m};
    around.toss.emplace(setup.world.ball, setup.toss, hit_point_m);
  }
  return around;
}

MotionShape motion_shape(const PlanSetup& setup) {
  if (!setup.arm) {
    return {};
  }
  const int after_hit = setup.arm->motion == MotionKind::full ? setup.arm->return_nodes : 0;
  return {setup.robot.robot.size(), setup.arm->nodes + after_hit, setup.arm->nodes};
}

}  // namespace ttserve
