#pragma once

#include <span>
#include <vector>

#include "solvers/stroke/serve_problem.hpp"
#include "task/constraint.hpp"
#include "task/goal.hpp"

// The rows that a serve problem has with `ServeOptions::goal_rows`, after all its other
// inequalities: one for each margin of each goal, and one for each arc against the obstacles.

namespace ttserve::serve {

/// Its value is the margin less the room that the planners leave, in the goal's scale.
struct GoalRow {
  const Goal* goal;
  std::size_t place;  ///< Of the goal in `all_goals()`.
  int margin;
};

std::span<const GoalRow> goal_rows();
inline constexpr int obstacle_rows = 2;

/// Of a problem that has them.
inline int first_obstacle_row(const ServeProblem& problem) {
  return problem.shape.first_equality() - obstacle_rows;
}
inline int first_goal_row(const ServeProblem& problem) {
  return first_obstacle_row(problem) - static_cast<int>(goal_rows().size());
}

/// Writes the rows that can be told at an event.
void write_goal_rows(const ServeProblem& problem, FlightEvent event, const FlightSnapshot& at,
                     const RowWriter& write);

/// The request's own goals, and the ceiling of good form where they leave the height open.
Goals with_ceiling(Goals goals, const ServeOptions& options);

/// Those that a serve could meet: above the table's plane, and not far from the table.
std::vector<Box> obstacles_to_flight(const World& world, std::span<const Box> obstacles);

}  // namespace ttserve::serve
