#include "task/cell.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

/// From a launcher at a height, with the tosses that a setup allows.
Bounds launch_speeds_m_s(const PlanSetup& setup, const Ball& ball, double height_m) {
  const Toss& toss = setup.toss;
  const auto to_apex_m_s = [&](double apex_m) {
    return TossFlight(ball, {height_m}, {0, 0, std::max(apex_m, height_m)}).launch_speed_m_s();
  };
  if (setup.serve.planner == PlannerKind::joint && toss.apex_m) {
    return {to_apex_m_s(toss.apex_m->lowest), to_apex_m_s(toss.apex_m->highest)};
  }
  const double speed_m_s = toss.launch_speed_m_s
                               ? *toss.launch_speed_m_s
                               : to_apex_m_s(setup.serve.hit_point_m.z() + toss.fall_m);
  return {speed_m_s, speed_m_s};
}

TossFlight toss_to_hit(const PlanSetup& setup, const Plan& plan) {
  const Toss chosen{setup.toss.launch_height_m, plan.apex_m - plan.hit_point_m.z()};
  return {setup.world.ball, std::isfinite(plan.apex_m) ? chosen : setup.toss, plan.hit_point_m};
}

}  // namespace

Launcher launcher_of(const PlanSetup& setup) {
  const Vec3& hit_m = setup.serve.hit_point_m;
  const double height_m = setup.toss.launch_height_m;
  return {{hit_m.x(), hit_m.y(), height_m}, launch_speeds_m_s(setup, setup.world.ball, height_m)};
}

Cell cell_of(const PlanSetup& setup) {
  Cell cell{.world = setup.world, .clearances = setup.clearances, .serve = setup.serve};
  if (!setup.serve.return_stroke) {
    cell.launcher = launcher_of(setup);
  }
  if (setup.arm) {
    cell.robot = setup.robot;
    cell.margins = setup.arm->margins;
    cell.two_sided = setup.arm->two_sided;
  }
  return cell;
}

Launch launch_of(const PlanSetup& setup, const Plan& plan, double hit_s) {
  if (setup.serve.return_stroke) {
    return {};
  }
  const TossFlight toss = toss_to_hit(setup, plan);
  return {hit_s - toss.launch_to_hit_s(), toss.launch_speed_m_s()};
}

Launch launch_of(const PlanSetup& setup, const Plan& plan) {
  const bool moves = plan.arm && plan.arm->plan.motion.intervals() > 0;
  return launch_of(setup, plan, moves ? plan.arm->plan.motion.hit_time_s() : 0);
}

BallState ball_at_hit(const PlanSetup& setup, const Plan& plan) {
  return setup.serve.return_stroke ? ball_at_hit(setup, plan.hit_point_m)
                                   : toss_to_hit(setup, plan).at(0);
}

Launcher launcher_for(const PlanSetup& real, const PlanSetup& planned, const Plan& plan) {
  const Launcher meant = launcher_of(planned);
  Launcher launcher = launcher_of(real);
  launcher.place_m.head<2>() += plan.hit_point_m.head<2>() - meant.place_m.head<2>();
  if (!launcher.has_one_speed()) {
    // The keys give its range as apexes. Other air does not make it another launcher.
    launcher.speeds_m_s = launch_speeds_m_s(real, planned.world.ball, meant.place_m.z());
  }
  const double told_m_s = launch_of(planned, plan).speed_m_s;
  const double faster_m_s =
      told_m_s - std::clamp(told_m_s, meant.speeds_m_s.lowest, meant.speeds_m_s.highest);
  const double gain = real.launcher.gain / planned.launcher.gain;
  launcher.speeds_m_s = {gain * (launcher.speeds_m_s.lowest + faster_m_s),
                         gain * (launcher.speeds_m_s.highest + faster_m_s)};
  return launcher;
}

Cell cell_for(const PlanSetup& real, const PlanSetup& planned, const Plan& plan) {
  Cell cell = cell_of(real);
  if (cell.launcher && !planned.serve.return_stroke) {
    cell.launcher = launcher_for(real, planned, plan);
  }
  return cell;
}

TossFlight toss_of(const Ball& ball, const Launcher& launcher, double told_m_s) {
  const double speed_m_s = launcher.has_one_speed() ? launcher.speeds_m_s.lowest : told_m_s;
  return {ball, {launcher.place_m.z(), 0, speed_m_s}, launcher.place_m};
}

}  // namespace ttserve
