#include "optim/stagewise/stagewise_solver.hpp"

#include <fmt/format.h>

#include <utility>

#include "optim/stagewise/interior_point.hpp"
#include "optim/stagewise/ipopt_reference.hpp"
#include "sim/input_error.hpp"

namespace ttserve {

StagewisePoint::StagewisePoint(const StagewiseProblem& problem)
    : z(Eigen::MatrixXd::Zero(problem.variables(), problem.intervals() + 1)),
      multipliers(Eigen::VectorXd::Zero(problem.quantities())) {}

std::string_view StagewiseSummary::reason() const {
  switch (status) {
    case StagewiseStatus::iteration_limit:
      return "the solver reached its iteration limit";
    case StagewiseStatus::infeasible:
      return "the solver found no way to meet all constraints";
    case StagewiseStatus::stalled:
      return "the solver stalled short of an optimum";
    case StagewiseStatus::not_finite:
      return "the problem's functions are not finite";
    case StagewiseStatus::converged:
      break;
  }
  return {};
}

class StagewiseSolver::Workspace {
 public:
  StagewiseProblem& problem;
  StagewiseOptions options;
  IterationLog log;
  InteriorPoint interior_point;

  void check(const StagewisePoint& point) const {
    if (point.z.rows() != problem.variables() || point.z.cols() != problem.intervals() + 1 ||
        point.multipliers.size() != problem.quantities()) {
      throw InputError("the point has not the size of the stagewise problem");
    }
  }
};

StagewiseSolver::StagewiseSolver(StagewiseProblem& problem, const StagewiseOptions& options,
                                 IterationLog log) {
  if (options.max_iterations < 1) {
    throw InputError(
        fmt::format("max_iterations is {}; it must be at least 1", options.max_iterations));
  }
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    throw InputError(fmt::format("tolerance is {}; it must be between 0 and 1", options.tolerance));
  }
  if (options.use_ipopt) {
    require_ipopt();
  }
  workspace_ = std::make_unique<Workspace>(
      Workspace{problem, options, log, InteriorPoint(problem, options, std::move(log))});
}

StagewiseSolver::StagewiseSolver(StagewiseSolver&& other) noexcept = default;
StagewiseSolver& StagewiseSolver::operator=(StagewiseSolver&& other) noexcept = default;
StagewiseSolver::~StagewiseSolver() = default;

StagewiseSummary StagewiseSolver::solve(StagewisePoint& point, StagewiseStart start) {
  Workspace& work = *workspace_;
  work.check(point);
  if (!work.options.use_ipopt) {
    return work.interior_point.solve(point, start);
  }
  const bool feasible = work.interior_point.judge(point, StagewiseStatus::stalled).violation <
                        InteriorPoint::feasible_start_violation;
  const IpoptOutcome outcome =
      run_ipopt(work.problem, work.options, work.log, point, start, feasible);
  StagewiseSummary summary = work.interior_point.judge(point, outcome.failure);
  summary.iterations = outcome.iterations;
  summary.waited_s = outcome.waited_s;
  return summary;
}

StagewiseSummary StagewiseSolver::sqp_step(StagewisePoint& point) {
  workspace_->check(point);
  return workspace_->interior_point.sqp_step(point);
}

}  // namespace ttserve
