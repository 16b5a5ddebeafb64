#pragma once

#include <vector>

#include "solvers/trajectory/path_limits.hpp"
#include "solvers/trajectory/path_model.hpp"

namespace ttserve::trajectory {

/// A row of a model or a limit of a joint, while a QP holds its slack at zero.
struct ActiveConstraint {
  static constexpr int no_row = -1;

  int row = no_row;
  Limit limit;

  // A limit's slack is `unit` times its figure of the path, plus the next two.
  double unit = 0;
  double constant = 0;
  double by_stretch = 0;
  std::array<double, 4> share_of_ends{};  ///< How the path's ends move that slack.

  [[nodiscard]] bool is_limit() const { return row == no_row; }
};

/// The active constraints of a PathModel with their multipliers, and the factor of the matrix that
/// says how each multiplier moves each slack. Only construction allocates.
class WorkingSet {
 public:
  /// All three must outlive this.
  WorkingSet(const PathSpace& space, const PathLimits& limits, const PathModel& model,
             int max_intervals);

  [[nodiscard]] int size() const { return static_cast<int>(active_.size()); }
  [[nodiscard]] const ActiveConstraint& operator[](int place) const { return active_[place]; }
  [[nodiscard]] double multiplier(int place) const { return multipliers_[place]; }
  [[nodiscard]] bool holds_row(int row) const { return holds_row_[row] != 0; }
  [[nodiscard]] bool holds(const Limit& limit) const;

  void clear();
  /// Adds a constraint, for `factor_constraints` to take in. False if there is no room.
  bool list(int row, const Limit& limit, double multiplier);

  /// False unless the model's Hessian is positive definite.
  [[nodiscard]] bool factor_hessian();
  /// After that, takes in the rest of the model, and these multipliers of its rows.
  void factor_constraints(const Eigen::VectorXd& row_multipliers);

  /// Adds a constraint to the factor too. False if there is no room.
  [[nodiscard]] bool activate(int row, const Limit& limit, double multiplier, double slack);
  void set_slack(int place, double slack) { shortfalls_[place] = -slack; }

  /// Moves the multipliers until every slack is zero. A constraint leaves when its multiplier
  /// reaches a bound. The multipliers of the rows are written out.
  void tighten(Eigen::VectorXd& row_multipliers);

  /// The step that minimises the model's cost with this gradient, less the active constraints times
  /// their multipliers.
  [[nodiscard]] HitColumn step_for(const HitColumn& gradient) const;

  /// How the step answers to a force on it, while the active constraints hold.
  [[nodiscard]] HitColumn response_to(const HitColumn& force);

  /// The gradients of a slack by the step, were nothing to bend the path.
  void add_normal(const ActiveConstraint& limit, double factor, HitColumn& sum) const;
  [[nodiscard]] HitColumn normal_of(int row) const;

  /// How the path's ends move a load's function.
  [[nodiscard]] Ends share_of_ends(const PathLoad& load, int group) const;

  [[nodiscard]] const PathLoad* load_of(int row) const {
    const int index = row - model_.first_path_row();
    return index >= 0 ? &model_.path_rows[index].load : nullptr;
  }

 private:
  void measure_bending(int place, int count);
  void take_in(int place);
  void write_gram(int place, int first, double* column);
  void deactivate(int place);
  [[nodiscard]] HitColumn whitened(const HitColumn& vector) const;

  const PathSpace& space_;
  const PathLimits& limits_;
  const PathModel& model_;
  int variables_;
  int capacity_;
  int measured_ = 0;  ///< So many of the first have their bending.
  std::vector<ActiveConstraint> active_;
  std::vector<char> holds_row_;
  InverseFactor hessian_;
  Eigen::MatrixXd whitening_;      ///< The transpose of the Hessian's inverse factor.
  Eigen::MatrixXd whitened_;       ///< The normals times that, a column for each.
  Eigen::MatrixXd whitened_rows_;  ///< The same, a row for each.
  /// How the load of one constraint moves another, with the ends held still. Between two limits it
  /// outlasts a model.
  Eigen::MatrixXd bending_;
  InverseFactor gram_;
  Path response_;

  // By place, and zero after the last.
  Eigen::VectorXd multipliers_;
  Eigen::VectorXd shortfalls_;
  Eigen::VectorXd least_;
  Eigen::VectorXd most_;

  Eigen::VectorXd half_;
  Eigen::VectorXd column_;
};

}  // namespace ttserve::trajectory
