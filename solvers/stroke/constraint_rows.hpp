#pragma once

#include <vector>

#include "solvers/stroke/serve_problem.hpp"
#include "task/constraint.hpp"

namespace ttserve::serve {

// Where the stroke's problem keeps the constraints of task/constraint.hpp.

/// The rows of those that the options turn on, and that have no place in `row`.
std::vector<AddedRow> rows_added_by(const ServeOptions& options);

/// A constraint of a posed problem.
struct PlacedConstraint {
  const Constraint* constraint;
  int id;  ///< Its row, or its variable's bound: as nlp::Shape numbers the multipliers.
  double bound = absent;
};
std::vector<PlacedConstraint> placed_constraints(const ServeProblem& problem);

/// Writes the rows of the constraints that look at an event.
template <FlightEvent Event>
void write_constraints(const ServeProblem& problem, const FlightSnapshot& at,
                       const RowWriter& write);

}  // namespace ttserve::serve
