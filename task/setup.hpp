#pragma once

#include <cstdint>
#include <optional>

#include "sim/ball/toss.hpp"
#include "sim/robot/cell.hpp"
#include "sim/robot/motion_check.hpp"
#include "sim/robot/robot.hpp"
#include "task/arm_options.hpp"
#include "task/robustness.hpp"
#include "task/serve_options.hpp"

namespace ttserve {

/// Standard deviations of a real toss, and of a camera's view of it.
struct TossScatter {
  double speed_m_s = 0.02;
  double direction_rad = 0.25 * rad_per_deg;  ///< About each horizontal axis.
  double timing_s = 0.005;
  double measured_position_m = 0.001;  ///< Per axis, like the velocity.
  double measured_velocity_m_s = 0.005;
};

/// A ball tracker, for rehearsals and trials.
struct TrackerModel {
  double rate_hz = 200;
  double latency_s = 0.01;  ///< From the exposure until the position is here.
  double noise_m = 0.003;   ///< The standard deviation, per axis.
  double outlier_share = 0.05;
  double blind_s = 0.06;  ///< The arm hides the ball for so long before the hit.
};

/// How a launcher departs from what it is told. A plan's toss is the one that really flies, so
/// whoever tells the launcher allows for this.
struct LauncherResponse {
  double delay_s = 0;  ///< The ball leaves so much later.
  double gain = 1;     ///< The ball's speed per speed that is set.
};

/// The paper's replanning experiments: each case is planned, its hit point is moved at random, and
/// the second plan, with its time alone, is the result.
struct ReplanTrial {
  double hit_point_sigma_m = 0.03;  ///< Per axis.
  std::uint64_t seed = 1;
  bool warm = true;              ///< If not, the second plan starts from nothing, for comparison.
  bool keep_stroke = false;      ///< Move the arm's hit point but do not replan the ball.
  std::optional<int> sqp_steps;  ///< Real-time iteration of the swing, in place of a full solve.

  /// With this the plan stays as it is. Its toss is scattered and measured so long before the hit,
  /// and the running motion is corrected.
  std::optional<double> lead_s;
  TossScatter scatter;
  int max_iterations = 8;  ///< The budget of one correction.
  /// With this the ball is estimated from a tracker's positions, and corrected for several times.
  std::optional<TrackerModel> tracker;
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
  LauncherResponse launcher;
};

/// The size of every motion that a setup gives.
struct MotionShape {
  int joints = 0;
  int intervals = 0;
  int hit_node = 0;
};

/// All zero without an arm.
MotionShape motion_shape(const PlanSetup& setup);

struct Plan;

/// The setup with the hit point and the toss that a plan has chosen, for drawing or describing it.
/// To play or check a plan, keep the cell apart from it: see task/cell.hpp.
PlanSetup as_planned(PlanSetup setup, const Plan& plan);

/// The ball just before the racket meets it at a point: tossed, or incoming for a return.
BallState ball_at_hit(const PlanSetup& setup, const Vec3& hit_point_m);

/// What a full motion to that hit point must respect.
Surroundings surroundings(const PlanSetup& setup, const Vec3& hit_point_m);

}  // namespace ttserve
