#pragma once

#include "optim/nlp/solver.hpp"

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

  // Levenberg's damping.
  double first_damping = 0.003;
  double least_damping = 1e-7;
  double damping_growth = 4;
  /// Once the cost has nothing left to gain, the steps go straight for the constraints.
  double projecting_damping = 10;
  int max_damping_rises = 20;

  // The line search.
  double merit_margin = 1.2;  ///< Of a violation's weight in the merit, over its multiplier.
  double merit_memory = 0.5;  ///< The share that such a weight keeps of what it could fall.
  double armijo_share = 1e-4;
  double merit_rounding = 1e-13;
  double least_backtrack = 0.2;  ///< A new trial's length over the last one's.
  double most_backtrack = 0.5;
  int max_backtracks = 10;

  /// Anderson acceleration begins when a step gains less than this.
  double acceleration_gain = 3e-3;
  /// Idle guards are put to rest when a step gains less than this.
  double resting_gain = 0.02;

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
  double least_pivot_share = 1e-13;  ///< Of its diagonal entry, in a positive definite Hessian.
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
  /// Near the hit, the reserve from the ball is at most this share of the gap that is closing.
  double closing_share = 0.1;

  double same_instant_s = 1e-4;  ///< Two guards of one limit that are nearer are the same.
  double idle_m = 0.04;          ///< A guard with more slack may rest.
};

struct WatchTuning {
  int max_rounds = 12;
  /// A clearance must hold by more than the rounding between the watch and the referee.
  double rounding_m = 1e-7;
  // A watch that looks less often than the controller's cycle only ranks paths, and ignores this.
  double coarse_ignored_m = 0.01;
  double coarse_ignored_rad = 0.02;
  /// A clearance is narrowest at another instant once the path has moved, so the worst instant of
  /// a breach gets two further guards on either side, this far apart.
  double neighbours_apart_s = 0.04;
  /// The way out of a deeper breach often leads to others, and it takes no exact answer to find
  /// them. So the next solve has these tolerances.
  double deep_breach_m = 0.1;
  nlp::Tolerances after_deep_breach{.violation = 1e-3, .optimality = 1e-3};
};

inline constexpr SqpTuning sqp_tuning;
inline constexpr QpTuning qp_tuning;
inline constexpr GuardTuning guard_tuning;
inline constexpr WatchTuning watch_tuning;

}  // namespace ttserve::trajectory
