#pragma once

#include <limits>
#include <memory>

#include "optim/nlp/iteration_log.hpp"
#include "optim/nlp/problem.hpp"

namespace ttserve::nlp {

/// When a point counts as a solution, whichever solver found it.
struct Tolerances {
  double violation = 1e-8;
  double optimality = 1e-8;  ///< The share of the cost that one more step could still gain.
};

struct Settings {
  Tolerances tolerances;
  int max_iterations = 100;
  const IterationLog* log = nullptr;

  // The rest saves `sqp` time. SLSQP ignores it.

  /// The start is far from the solution, so the first steps may be taken on the problem's sketch.
  bool cold = false;

  /// Only an approach to the solution is wanted: stop, unjudged, one step after the solver's own
  /// model meets the tolerances. The values of the point are then those before that step.
  bool rough = false;

  /// A rough solve gives up once the cost is clearly going to end above this.
  double cutoff = std::numeric_limits<double>::infinity();
};

enum class Status { stalled, out_of_iterations, infeasible, cut_off, converged };

struct Summary {
  Status status = Status::stalled;
  int iterations = 0;
  double cost = std::numeric_limits<double>::quiet_NaN();
};

/// A solver with the memory for problems of one shape.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Starts from `point.x`, and leaves its last iterate there, evaluated.
  virtual Summary solve(const Problem& problem, Point& point, const Settings& settings) = 0;
};

/// Gauss-Newton SQP with a secant estimate of the remaining curvature. A solve allocates nothing.
std::unique_ptr<Solver> make_sqp(const Shape& shape);

/// NLopt's SLSQP.
std::unique_ptr<Solver> make_slsqp(const Shape& shape);

}  // namespace ttserve::nlp
