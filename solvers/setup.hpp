#pragma once

#include <cstdint>
#include <optional>

#include "sim/cell.hpp"
#include "sim/motion_check.hpp"
#include "sim/robot.hpp"
#include "sim/toss.hpp"
#include "solvers/arm/arm_options.hpp"
#include "solvers/robust/robustness.hpp"
#include "solvers/serve/serve_options.hpp"

namespace ttserve {

/// The paper's replanning experiments: each case is planned, its hit point is moved at random, and
/// the second plan, with its time alone, is the result.
struct ReplanTrial {
  double hit_point_sigma_m = 0.03;  ///< Per axis.
  std::uint64_t seed = 1;
  bool warm = true;              ///< If not, the second plan starts from nothing, for comparison.
  bool keep_stroke = false;      ///< Move the arm's hit point but do not replan the ball.
  std::optional<int> sqp_steps;  ///< Real-time iteration of the swing, in place of a full solve.
};

/// Everything that a plan depends on, but for its target. (Not `Setup`: GoogleTest reserves that.)
struct PlanSetup {
  World world;
  Toss toss;
  ServeOptions serve;
  MountedRobot robot;
  Clearances clearances;
  std::optional<ArmOptions> arm;  ///< Without it only the ball is planned.
  std::optional<RobustnessOptions> robustness;
  std::optional<ReplanTrial> replan;
};

/// The size of every motion that a setup gives.
struct MotionShape {
  int joints = 0;
  int intervals = 0;
  int hit_node = 0;
};

/// All zero without an arm.
MotionShape motion_shape(const PlanSetup& setup);

/// The ball just before the racket meets it at a point: tossed, or incoming for a return.
BallState ball_at_hit(const PlanSetup& setup, const Vec3& hit_point_m);

/// What a full motion to that hit point must respect.
Surroundings surroundings(const PlanSetup& setup, const Vec3& hit_point_m);

}  // namespace ttserve
