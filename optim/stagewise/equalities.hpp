#pragma once

#include <vector>

#include "optim/stagewise/stagewise_problem.hpp"

namespace ttserve {

/// The equalities of an interior-point iterate, with their multipliers.
///
/// Each enters the Newton step as a stiff spring that is anchored at its current multiplier, which
/// changes no solution, needs no rank, and leaves the Riccati recursion unconstrained. A weighted
/// row is the same with a real spring: value − target = multiplier / (2 · weight). Its multiplier
/// is a variable of its own, so a large weight does not narrow the steps.
class Equalities {
 public:
  explicit Equalities(const StagewiseProblem& problem);

  /// Finds the problem's equalities and starts them from `multipliers`. `give` is the inverse of
  /// the springs' stiffness.
  void start(StagewiseProblem& problem, const Eigen::VectorXd& multipliers, double give);

  // Each of these takes or adds to a list of all quantities.
  void add_multipliers(Eigen::VectorXd& list, bool with_weighted_rows) const;
  void add_newton_terms(double tolerance, Eigen::VectorXd& weights, Eigen::VectorXd& gradient);
  void follow(const Eigen::VectorXd& step);
  /// Anchors the springs at the multipliers that the step predicts, so that a second solve meets
  /// the equalities far more closely. Returns the most by which one gave way.
  double move_anchors(Eigen::VectorXd& gradient);

  /// Looks at the point that a share of the step leads to; `accept` goes there.
  void try_step(const Eigen::VectorXd& values, double share);
  void accept(double share);

  // At the point that was tried last.
  [[nodiscard]] double total_residual() const;
  [[nodiscard]] double largest_residual() const;
  /// The weighted rows' cost plus multipliers · residuals, with the multipliers before the step.
  [[nodiscard]] double merit(double share) const;

  [[nodiscard]] double merit_slope() const;

 private:
  struct Equality {
    int quantity = 0;
    const double* gradient = nullptr;  ///< Of a row that is no weighted one.
    double target = 0;
    double compliance = 0;
    double multiplier = 0;
    double multiplier_step = 0;
    double residual = 0;
    // Of the Newton step.
    double stiffness = 0;
    double stretch = 0;
    double anchor_shift = 0;
  };

  std::vector<Equality> all_;
  double give_ = 0;
  int variables_ = 0;
};

}  // namespace ttserve
