#pragma once

#include <array>

// The numbers that steer sqp.cpp. They set its speed and which local minimum it finds; what counts
// as a solution is for the judge alone. Steps are measured in the problem's reaches.

namespace ttserve::nlp::tuning {

// Levenberg's damping, as a share of the cost's level. It falls after a full step, and else rises.
inline constexpr double first_damping = 0.1;
inline constexpr double damping_fall = 0.4;
inline constexpr double damping_rise = 2;
inline constexpr double least_damping = 1e-6;
inline constexpr double least_damping_after_short_step = 0.2;
inline constexpr double most_damping = 1000;
/// The first guess at the cost's level near the solution, as a share of the cost at the start.
inline constexpr double first_level_share = 0.1;

// The trust radius caps the first trial. It grows when the merit falls, and shrinks when a step of
// more than `long_step_share` of it raises the merit.
inline constexpr double largest_radius = 1;
inline constexpr double radius_growth = 1.2;
inline constexpr double radius_shrink = 0.5;
inline constexpr double long_step_share = 0.5;

// The line search.
inline constexpr int max_trials = 12;
inline constexpr double armijo_share = 1e-4;  ///< Of the predicted gain, that a step must achieve.
inline constexpr double merit_rounding = 1e-14;  ///< As a share of the cost's level.
inline constexpr double least_backtrack = 0.3;   ///< A new trial's length over the last one's.
inline constexpr double most_backtrack = 0.5;
inline constexpr double largest_correction = 0.5;  ///< A second-order correction over its step.

// Early iterations take nearly any step, which is fastest. Later ones insist on progress, which is
// safe.
inline constexpr int relaxed_iterations = 12;
inline constexpr double relaxed_rise = 30;  ///< By which the merit may rise, in predicted gains.
inline constexpr double relaxed_penalty_memory = 0.3;  ///< See Merit::reprice.
inline constexpr double strict_penalty_memory = 0.8;

// The sketch serves for the long steps, and leaves the real problem some relaxed iterations.
inline constexpr double shortest_sketch_step = 0.3;
inline constexpr int last_sketch_iteration = relaxed_iterations - 3;

/// What a step may settle for when the linearised constraints contradict each other.
struct Relaxation {
  double progress;  ///< The share of each violation that the step removes.
  int strikes;
};

inline constexpr std::array<Relaxation, 3> relaxations{{{0.3, 1}, {0.05, 1}, {0, 3}}};
inline constexpr int most_strikes = 8;  ///< In a row. The problem then counts as infeasible.

// A rough solve is cut off when even so many more gains like the last would leave it too costly.
inline constexpr double cutoff_gains = 5;
inline constexpr int first_cutoff_iteration = 2;

}  // namespace ttserve::nlp::tuning
