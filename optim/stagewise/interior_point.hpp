#pragma once

#include <optional>

#include "optim/stagewise/equalities.hpp"
#include "optim/stagewise/inequalities.hpp"
#include "optim/stagewise/riccati.hpp"
#include "optim/stagewise/stagewise_solver.hpp"

namespace ttserve {

/// A primal-dual interior-point method: Mehrotra's predictor and corrector on one Riccati
/// factorisation per iteration, and a line search inside a shrinking funnel of violation.
class InteriorPoint {
 public:
  /// A start that breaks no constraint by more than this counts as feasible.
  static constexpr double feasible_start_violation = 1e-6;

  /// How far a start is moved into the interior.
  struct Room {
    double barrier;  ///< As a share of the cost per bound.
    double slack;    ///< The least, as a share of its bound's scale.
  };

  InteriorPoint(StagewiseProblem& problem, const StagewiseOptions& options, IterationLog log);

  StagewiseSummary solve(StagewisePoint& point, StagewiseStart start);
  StagewiseSummary sqp_step(StagewisePoint& point);

  /// Measures a point that another method found. Its status is `converged` or else `otherwise`.
  StagewiseSummary judge(const StagewisePoint& point, StagewiseStatus otherwise);

 private:
  struct Errors {
    double residual = 0;
    double optimality = 0;
    double complementarity = 0;
    double multiplier = 0;  ///< The largest, in units of the cost's scale.

    [[nodiscard]] bool within(double tolerance) const {
      return residual <= tolerance && optimality <= tolerance && complementarity <= tolerance;
    }
  };

  void load_values(const StagewisePoint& point);
  void load_derivatives();
  std::optional<StagewiseSummary> recognise_optimum(const StagewisePoint& point);
  Errors errors_of(const StagewisePoint& point, double residual);
  void begin(const StagewisePoint& point, StagewiseStart start);
  void make_room(Room room, const Eigen::VectorXd& multipliers);
  StagewiseSummary iterate(StagewisePoint& point);
  Errors measure();
  [[nodiscard]] std::optional<StagewiseStatus> verdict(const Errors& errors, int iteration) const;
  bool factor();
  void find_step();
  void solve_for_step();
  double secant_share(double last_share);
  double line_search(double last_share);
  bool search_along_step(double& share);
  void try_step(double share);
  void accept(StepShares shares);
  [[nodiscard]] double total_residual() const;
  [[nodiscard]] double least_barrier() const { return options_.tolerance * cost_scale_ / 10; }
  [[nodiscard]] double variables_cost(const Eigen::VectorXd& values) const;
  [[nodiscard]] double merit(double share) const;
  [[nodiscard]] double merit_slope() const;
  [[nodiscard]] double violation() const;
  [[nodiscard]] double error_scale() const;
  [[nodiscard]] bool acceptable(const Errors& errors) const;
  [[nodiscard]] StagewiseSummary summarise(const StagewisePoint& point) const;

  StagewiseProblem& problem_;
  StagewiseOptions options_;
  IterationLog log_;
  Riccati riccati_;
  Equalities equalities_;
  Inequalities inequalities_;

  bool on_model_ = false;  ///< Solving the quadratic model at `origin_` in place of the problem.
  bool hopeful_ = false;   ///< No bound has been in the way, and the barrier is at its least.
  double cost_scale_ = 1;
  double barrier_ = 0;

  double funnel_ = 0;
  double curvature_share_ = 1;
  double recent_share_ = 1;  ///< A running mean of the steps' shares.

  // Counts of iterations in a row.
  int turns_ = 0;
  int failed_searches_ = 0;
  int acceptable_iterations_ = 0;

  // Per quantity.
  Eigen::VectorXd values_;
  Eigen::VectorXd tried_values_;
  Eigen::VectorXd origin_;
  Eigen::VectorXd cost_hessian_;  ///< Of the variables' cost; the rows' is with the equalities.
  Eigen::VectorXd cost_gradient_;
  Eigen::VectorXd multipliers_;
  Eigen::VectorXd weights_;
  Eigen::VectorXd gradient_;
  Eigen::VectorXd step_;
  Eigen::VectorXd last_step_;

  // Per stage.
  Eigen::MatrixXd z_;
  Eigen::MatrixXd defects_;
  Eigen::MatrixXd tried_defects_;
  Eigen::MatrixXd costates_;
};

}  // namespace ttserve
