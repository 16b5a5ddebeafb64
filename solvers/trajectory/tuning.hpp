#pragma once

// The numbers that steer this folder's solvers. They decide how fast an answer is found, and which
// local minimum it is. What counts as an answer is for the tolerances and the referee alone.

namespace ttserve::trajectory {

/// Penalties and dampings are in shares of the cost level.
struct SqpTuning {
  /// The first cost level is the effort plus this share of the other costs, most of which go.
  double first_residual_share = 0.1;
  double least_cost_level = 1e-3;

  // The penalties of the elastic rows start low, and rise while a row is relaxed: far from the
  // solution, a linearisation asks for far more than is needed.
  double first_row_penalty = 20;
  double highest_row_penalty = 1000;
  double first_guard_penalty = 1;
  double highest_guard_penalty = 60;
  double penalty_growth = 4;

  // The augmented Lagrangian's weights, per squared reach.
  double equality_augmentation = 10;
  double active_augmentation = 30;
  double limit_augmentation = 10;  ///< Per unit of a joint's multipliers.

  /// The hit's curvature is measured anew once its variables have moved this far.
  double stale_reaches = 0.03;

  // Levenberg's damping.
  double first_damping = 0.003;
  double least_damping = 1e-7;
  double damping_growth = 4;
  /// Once the cost has nothing left to gain, the steps go straight for the constraints.
  double projecting_damping = 10;
  int max_damping_rises = 20;

  // A step is extended when it gains less than the first, the second share of that gain is not from
  // gaps to the constraints, and the third share of its curvature was added for convexity.
  double extension_gain = 0.03;
  double extension_stationarity = 0.3;
  double extension_added_share = 0.4;
  /// The trust region, in lengths of the plain step. It grows and shrinks with success.
  double first_extension = 4;
  double extension_growth = 2;
  double extension_shrink = 4;
  double most_extended_reaches = 0.3;
  int max_conjugate_steps = 4;
  double conjugate_tolerance = 0.01;  ///< On the squared residual, as a share of the first.

  // The line search.
  double longest_step_reaches = 1;
  double merit_margin = 1.2;  ///< Of a violation's weight in the merit, over its multiplier.
  double merit_memory = 0.5;  ///< The share that such a weight keeps of what it could fall.
  double armijo_share = 1e-4;
  double merit_rounding = 1e-13;
  double least_backtrack = 0.2;  ///< A new trial's length over the last one's.
  double most_backtrack = 0.5;
  int max_backtracks = 10;

  /// The corrections that end a solve go on while each leaves less than this share of the
  /// violation.
  double projection_share = 0.5;
  int max_projections = 6;

  /// Anderson acceleration begins when a step gains less than this.
  double acceleration_gain = 3e-3;
  /// Idle guards are put to rest when a step gains less than this.
  double resting_gain = 0.02;

  // The watch looks at the clearances on the way, after a whole step that gains less than this and
  // leaves less violation than this.
  double look_gain = 0.1;
  double look_violation = 0.05;
  double glance_gain = 1e-3;  ///< After a step that gains more, it only glances.
  int steps_after_clear_look = 2;
  int max_looks = 20;

  // A step out of a deep breach is soon superseded, so it need not keep the joints' limits yet,
  // unless they decide the stretch.
  double deep_breach_m = 0.04;
  double ignored_excess_per_m = 20;
  double most_ignored_excess = 2;

  /// The problem counts as infeasible after so many steps in a row that leave this share of the
  /// violation even at the highest penalty.
  int max_blocked_steps = 2;
  double blocked_share = 0.7;

  /// A solve is cut off when even so many more gains like the last would leave it too costly.
  double cutoff_gains = 5;
  int first_cutoff_iteration = 2;
};

struct QpTuning {
  double slack_tolerance = 1e-10;
  int max_active = 1500;
  int max_refinements = 3;
  /// With two more for each interval. A model that needs more asks for the impossible, and would
  /// take very long to show it.
  int base_rounds = 100;
  /// With an acceleration limit enter up to so many on either side of it, if they are broken by
  /// this share as much.
  int most_neighbours = 6;
  double neighbour_share = 0.5;
};

struct GuardTuning {
  // A guard keeps a reserve, so that the instants beside it hold too.
  double torque_reserve = 0.02;
  double clearance_reserve_m = 0.004;
  double range_reserve_rad = 0.002;
  double braking_reserve = 0.02;  ///< Of the room that a speed envelope asks for.
  /// Near the hit, the reserve from the ball is at most this share of the gap that is closing.
  double closing_share = 0.1;

  /// How the serve moves the ball counts in a guard's gradient only when the ball is this near.
  double near_ball_m = 0.03;

  /// A piece of a pair that is nearer than the guarded one gets a guard when it has less to spare.
  double near_piece_m = 0.005;

  double same_instant_s = 1e-4;  ///< Two guards of one limit that are nearer are the same.
  double idle_m = 0.04;          ///< A guard with more slack may rest.
};

struct WatchTuning {
  int max_rounds = 12;
  double glance_period_s = 0.032;
  /// A clearance must hold by more than the rounding between the watch and the referee.
  double rounding_m = 1e-7;
  // A watch that looks less often than the controller's cycle only ranks paths, and ignores this.
  double coarse_ignored_m = 0.01;
  double coarse_ignored_rad = 0.02;
  /// A clearance is narrowest at another instant once the path has moved, so the worst instant of
  /// a breach gets so many further guards on either side, this far apart.
  int neighbours = 2;
  double neighbours_apart_s = 0.04;
};

inline constexpr SqpTuning sqp_tuning;
inline constexpr QpTuning qp_tuning;
inline constexpr GuardTuning guard_tuning;
inline constexpr WatchTuning watch_tuning;

}  // namespace ttserve::trajectory
