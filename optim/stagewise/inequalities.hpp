#pragma once

#include "optim/stagewise/stagewise_problem.hpp"

namespace ttserve {

/// Shares of a Newton step.
struct StepShares {
  double primal = 1;
  double dual = 1;
};

/// The finite bounds of an interior-point iterate. Each has a positive slack and a positive dual.
/// The slack need not equal the distance from the bound before the end, so an iterate may lie on
/// the wrong side.
class Inequalities {
 public:
  explicit Inequalities(const StagewiseProblem& problem);

  /// Finds the problem's finite bounds. `give` caps their stiffness, as that of the equalities.
  void read(const StagewiseProblem& problem, double give);
  [[nodiscard]] int size() const { return size_; }

  /// Slacks and duals whose products are near `barrier`. No slack is below `push` times its
  /// bound's scale, unless one of the `multipliers` says that the bound is active.
  void start(const Eigen::VectorXd& values, const Eigen::VectorXd& multipliers, double barrier,
             double push);

  // Each of these takes or adds to a list of all quantities.
  void add_multipliers(Eigen::VectorXd& list);
  /// The terms of a step towards slack · dual = 0.
  void add_newton_terms(Eigen::VectorXd& weights, Eigen::VectorXd& gradient);
  /// Re-aims the step at slack · dual = barrier, less the last step's second-order term.
  void aim(double barrier, bool correct, Eigen::VectorXd& gradient);
  void follow(const Eigen::VectorXd& step);

  /// The longest shares, up to 1, that use at most `fraction` of any slack or dual.
  [[nodiscard]] StepShares longest_shares(double fraction) const;
  [[nodiscard]] double mean_product() const;
  [[nodiscard]] double mean_product_after(StepShares shares) const;
  [[nodiscard]] double largest_product() const;

  /// Looks at the point that a share of the step leads to; `accept` goes there.
  void try_step(const Eigen::VectorXd& values, double share);
  void accept(double dual_share);

  // At the point that was tried last.
  [[nodiscard]] double total_residual() const;
  [[nodiscard]] double largest_residual() const;
  /// The barrier's cost minus duals · residuals, with the duals before the step.
  [[nodiscard]] double merit(double barrier) const;

  [[nodiscard]] double merit_slope(double barrier) const;

 private:
  enum Column {
    sign,  ///< 1 for a lower bound, −1 for an upper.
    bound,
    scale,
    slack,
    dual,
    residual,  ///< The distance from the bound, minus the slack.
    inverse,   ///< 1 / (slack + give · dual)
    aimed_product,
    slack_step,
    dual_step,
    tried_slack,
    scratch,
    columns,
  };

  using Array = Eigen::Map<Eigen::ArrayXd, Eigen::AlignedMax>;
  using ConstArray = Eigen::Map<const Eigen::ArrayXd, Eigen::AlignedMax>;
  Array of(Column column) { return {table_.col(column).data(), size_}; }
  [[nodiscard]] ConstArray of(Column column) const { return {table_.col(column).data(), size_}; }

  void gather(const Eigen::VectorXd& list);  ///< Into `scratch`.
  void scatter(Eigen::VectorXd& list);       ///< Adds `scratch`.

  int size_ = 0;
  double give_ = 0;
  Eigen::ArrayXi quantities_;
  Eigen::ArrayXXd table_;
};

}  // namespace ttserve
