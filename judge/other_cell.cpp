#include "judge/other_cell.hpp"

namespace ttserve {

std::optional<double> fixed_launch_speed_m_s(const PlanSetup& setup) {
  Toss toss = setup.toss;
  Vec3 through_m = setup.serve.hit_point_m;
  if (toss.launch_speed_m_s) {
    return toss.launch_speed_m_s;
  }
  if (setup.serve.planner == PlannerKind::joint && toss.apex_m) {
    if (toss.apex_m->lowest < toss.apex_m->highest) {
      return std::nullopt;
    }
    through_m.z() = toss.apex_m->lowest;
    toss.fall_m = 0;
  }
  return TossFlight(setup.world.ball, toss, through_m).launch_speed_m_s();
}

bool plans_full_motions(const PlanSetup& setup) {
  return setup.arm && setup.arm->motion == MotionKind::full;
}

Touch touch_in(const PlanSetup& real, const PlanSetup& planned, const Plan& plan, Watch watch) {
  const PlanSetup chosen = as_planned(planned, plan);
  if (!plans_full_motions(planned)) {
    return {.fault = TouchFault::none,
            .time_s = 0,
            .ball = ball_at_hit(chosen, plan.hit_point_m),
            .stroke = plan.serve.plan.stroke};
  }
  const TossFlight meant(planned.world.ball, chosen.toss, plan.hit_point_m);
  const std::optional<double> real_m_s = fixed_launch_speed_m_s(real);
  const std::optional<double> planned_m_s = fixed_launch_speed_m_s(planned);
  const double faster_m_s = real_m_s && planned_m_s ? *real_m_s - *planned_m_s : 0;

  Surroundings around{real.world, real.clearances};
  around.launch_point_m = plan.hit_point_m + real.serve.hit_point_m - planned.serve.hit_point_m;
  around.launch_point_m.z() = real.toss.launch_height_m;
  // A toss whose hit point is the launcher itself covers the whole way up and down.
  const TossFlight toss(real.world.ball,
                        {real.toss.launch_height_m, 0, meant.launch_speed_m_s() + faster_m_s},
                        around.launch_point_m);
  const Motion& motion = plan.arm->plan.motion;
  const PathPoint ball{motion.hit_time_s(),
                       toss.at(meant.launch_to_hit_s() - toss.launch_to_hit_s())};
  const ArmModel arm(real.robot);
  const Striker striker(arm, around);
  return watch == Watch::whole_arm ? striker.play(motion, ball) : striker.touch(motion, ball);
}

}  // namespace ttserve
