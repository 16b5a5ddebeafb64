#pragma once

#include <array>

// The numbers that steer sqp.cpp. They set its speed and which local minimum it finds; what counts
// as a solution is for the judge alone. Steps are measured in the problem's reaches.

namespace ttserve::nlp {

/// What a step may settle for when the linearised constraints contradict each other.
struct Relaxation {
  double progress;  ///< The share of each violation that the step removes.
  int strikes;
};

struct GaussNewtonTuning {
  // Levenberg's damping, as a share of the cost level. It falls after a full step, and else rises.
  double first_damping = 0.1;
  double damping_fall = 0.4;
  double damping_rise = 2;
  double least_damping = 1e-6;
  double least_damping_after_short_step = 0.2;
  double most_damping = 1000;
  /// The first guess at the cost level near the solution, as a share of the cost at the start.
  double first_level_share = 0.1;

  // The trust radius caps the first trial. It grows when the merit falls, and shrinks when a step
  // of more than `long_step_share` of it raises the merit.
  double largest_radius = 1;
  double radius_growth = 1.2;
  double radius_shrink = 0.5;
  double long_step_share = 0.5;

  // The line search.
  int max_trials = 12;
  double armijo_share = 1e-4;     ///< Of the predicted gain, that a step must achieve.
  double merit_rounding = 1e-14;  ///< As a share of the cost level.
  double least_backtrack = 0.3;   ///< A new trial's length over the last one's.
  double most_backtrack = 0.5;
  double largest_correction = 0.5;  ///< A second-order correction over its step.

  // Early iterations take nearly any step, which is fastest. Later ones insist on progress, which
  // is safe.
  int relaxed_iterations = 12;
  double relaxed_rise = 30;             ///< By which the merit may rise, in predicted gains.
  double relaxed_penalty_memory = 0.3;  ///< See Merit::reprice.
  double strict_penalty_memory = 0.8;

  // The sketch serves for the long steps, and leaves the real problem some relaxed iterations.
  double shortest_sketch_step = 0.3;
  int last_sketch_iteration = relaxed_iterations - 3;

  std::array<Relaxation, 3> relaxations{{{0.3, 1}, {0.05, 1}, {0, 3}}};
  int most_strikes = 8;  ///< In a row. The problem then counts as infeasible.

  // A rough solve is cut off when even so many more gains like the last would leave it too costly.
  double cutoff_gains = 5;
  int first_cutoff_iteration = 2;
};

inline constexpr GaussNewtonTuning tuning;

}  // namespace ttserve::nlp
