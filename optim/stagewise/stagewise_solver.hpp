#pragma once

#include <memory>
#include <string_view>

#include "optim/nlp/iteration_log.hpp"
#include "optim/stagewise/stagewise_problem.hpp"

namespace ttserve {

struct StagewiseOptions {
  bool use_ipopt = false;  ///< The reference, in place of our Riccati interior-point method.
  int max_iterations = 200;
  double tolerance = 1e-8;  ///< On violation, scaled optimality and complementarity.
};

/// A first guess or an answer. Assigning one to another of the same problem does not allocate.
struct StagewisePoint {
  /// All zero.
  explicit StagewisePoint(const StagewiseProblem& problem);

  Eigen::MatrixXd z;            ///< variables × stages
  Eigen::VectorXd multipliers;  ///< Per quantity; positive where an upper bound holds it back.
};

enum class StagewiseStart {
  cold,  ///< From `z`, which may break any constraint. Multipliers serve only to recognise an
         ///< optimum.
  warm,  ///< From the answer to a similar problem, with its multipliers.
};

enum class StagewiseStatus { iteration_limit, infeasible, stalled, not_finite, converged };

struct StagewiseSummary {
  /// Judged from the returned point, whichever method found it.
  StagewiseStatus status = StagewiseStatus::iteration_limit;
  int iterations = 0;
  double cost = 0;
  double violation = 0;  ///< The largest, over bounds, equalities and dynamics.
  double optimality = 0;
  /// The inequality with the largest multiplier: after `infeasible`, the one most to blame.
  StagewisePlace tightest;
  double waited_s = 0;  ///< For Ipopt's lock.

  [[nodiscard]] bool converged() const { return status == StagewiseStatus::converged; }
  /// Static text; empty when converged.
  [[nodiscard]] std::string_view reason() const;
};

/// Solves one problem, which must outlive it, any number of times. One per thread. An answer
/// depends on the problem and the given point alone. Only Ipopt allocates after construction.
class StagewiseSolver {
 public:
  /// Throws InputError on a bad option, or when this build lacks the Ipopt that is asked for.
  StagewiseSolver(StagewiseProblem& problem, const StagewiseOptions& options,
                  IterationLog log = {});
  StagewiseSolver(StagewiseSolver&& other) noexcept;
  StagewiseSolver& operator=(StagewiseSolver&& other) noexcept;
  ~StagewiseSolver();

  /// Moves `point` to the last iterate, converged or not. The first states stay as they are.
  StagewiseSummary solve(StagewisePoint& point, StagewiseStart start = StagewiseStart::cold);

  /// One full SQP step: solves the quadratic model at `point`, always by the Riccati method. The
  /// status is that of the model; cost and violation are those of the problem at the new point.
  StagewiseSummary sqp_step(StagewisePoint& point);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
