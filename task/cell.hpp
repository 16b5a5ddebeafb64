#pragma once

#include <optional>

#include "task/plan.hpp"
#include "task/setup.hpp"

// What is there, apart from what a plan commands. The cell has a launcher; an answer has a launch.
// The hit point is an outcome of the two.

namespace ttserve {

/// It tosses the ball straight up, without spin.
struct Launcher {
  Vec3 place_m = Vec3::Zero();  ///< Of the ball's centre, as it rests there.
  Bounds speeds_m_s;            ///< With only one speed, it gives that whatever it is told.

  [[nodiscard]] bool has_one_speed() const { return speeds_m_s.lowest == speeds_m_s.highest; }
};

/// What the launcher is told.
struct Launch {
  double time_s = absent;  ///< On the motion's clock. A high toss leaves before 0.
  double speed_m_s = absent;
};

/// All that decides what becomes of an answer, and nothing of how one is found.
struct Cell {
  World world;
  std::optional<Launcher> launcher;   ///< A return has none.
  std::optional<MountedRobot> robot;  ///< Without one, only strokes can be played.
  Clearances clearances;
  SafetyMargins margins;
  bool two_sided = true;  ///< Either face of the blade may meet the ball.
  ServeOptions serve;     ///< For its rules, limits, tolerances and frame of spin.
};

Launcher launcher_of(const PlanSetup& setup);
Cell cell_of(const PlanSetup& setup);

/// The launch that brings the ball to a plan's hit point when its motion gets there. Without a
/// motion the hit is at time 0. A return has NaN.
Launch launch_of(const PlanSetup& setup, const Plan& plan);
/// The same for a hit at any time.
Launch launch_of(const PlanSetup& setup, const Plan& plan, double hit_s);

/// The ball as a plan's stroke means to meet it.
BallState ball_at_hit(const PlanSetup& setup, const Plan& plan);

/// The `real` launcher, for a plan that was made with another setup or the same. A plan that was
/// replanned for a launcher that had moved or changed its speed takes that change with it.
Launcher launcher_for(const PlanSetup& real, const PlanSetup& planned, const Plan& plan);
/// The `real` cell with that launcher.
Cell cell_for(const PlanSetup& real, const PlanSetup& planned, const Plan& plan);

/// The whole way up and down. Its time 0 is when the ball is back at the launcher.
TossFlight toss_of(const Ball& ball, const Launcher& launcher, double told_m_s);

/// Whether a setup's plans have motions that a robot can run, and not just strokes.
inline bool plans_full_motions(const PlanSetup& setup) {
  return setup.arm && setup.arm->motion == MotionKind::full;
}

}  // namespace ttserve
