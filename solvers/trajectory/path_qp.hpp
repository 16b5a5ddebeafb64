#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "solvers/trajectory/working_set.hpp"

namespace ttserve::trajectory {

struct BindingLimit {
  Limit limit;
  double multiplier = 0;
};

/// Solves a PathModel within the joints' limits, by a dual active-set method (Goldfarb and Idnani,
/// 1983, in the range-space form of Arnström, Bemporad and Axehill, 2022). Only the constraints
/// that bind are factored; a Riccati sweep turns their multipliers into the path. Each solve starts
/// from the multipliers of the last. Only construction allocates.
class PathQp {
 public:
  using Deadline = std::optional<std::chrono::steady_clock::time_point>;

  /// All three must outlive this.
  PathQp(const PathSpace& space, const PathLimits& limits, const PathModel& model,
         int max_intervals);

  /// Drops every multiplier.
  void forget();
  /// Starts the next solve with this limit bound. Only after the space is laid out.
  void remember(const BindingLimit& binding);
  /// From then on, every solve fails.
  void stop_at(Deadline deadline) { deadline_ = deadline; }

  /// False unless the Hessian is positive definite.
  [[nodiscard]] bool factor_hessian() { return set_.factor_hessian(); }
  /// After that, takes in the rest of the model.
  void factor_constraints();
  /// The model's values and gradient alone may change between solves. False if rounding, size or
  /// the deadline prevents one.
  [[nodiscard]] bool solve();

  [[nodiscard]] const HitColumn& step() const { return step_; }
  [[nodiscard]] const Path& path() const { return path_; }
  /// Hands that path over, in exchange for another of its size.
  void swap_path(Path& other) { std::swap(path_, other); }
  /// After the step. Those of the path's rows that are not imposed mean nothing.
  [[nodiscard]] const Eigen::VectorXd& row_values() const { return row_values_; }
  [[nodiscard]] Eigen::VectorXd& row_multipliers() { return row_multipliers_; }
  [[nodiscard]] const Eigen::VectorXd& row_multipliers() const { return row_multipliers_; }

  [[nodiscard]] WorkingSet& working_set() { return set_; }

  template <class Visit>
  void for_each_binding_limit(const Visit& visit) const {
    for (int place = 0; place < set_.size(); ++place) {
      if (set_[place].is_limit()) {
        visit(BindingLimit{set_[place].limit, set_.multiplier(place)});
      }
    }
  }

  /// The constraints: the hit's, the bounds of its variables, and the path's rows that are imposed.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    const int first = model_.first_path_row();
    for (int row = model_.shape.first_inequality(); row < first; ++row) {
      visit(row);
    }
    for (const int index : model_.imposed) {
      visit(first + index);
    }
  }

 private:
  /// Of each joint, the most by which it breaks a limit, and at which node.
  struct Excess {
    JointLanes most;
    JointLanes node;
  };

  [[nodiscard]] Stretch stretch_after_step() const;
  [[nodiscard]] double value_of(const PathLoad& load, const Path& path) const;
  void add_load(int row, double force, ByGroup<Ends>& shares);
  void follow_multipliers();
  void follow_with_path(int group, const Ends& shares);
  void measure_rows();
  [[nodiscard]] double measure_slacks();
  [[nodiscard]] bool activate_violated_rows();
  [[nodiscard]] bool activate_violated_limits();
  [[nodiscard]] bool activate_with_neighbours(const Limit& worst, double excess);

  HitColumn step_ = HitColumn::Zero();
  ByGroup<Excess> excesses_;
  const PathSpace& space_;
  const PathLimits& limits_;
  const PathModel& model_;
  Deadline deadline_;
  WorkingSet set_;
  Eigen::VectorXd row_multipliers_;
  Eigen::VectorXd row_values_;
  Eigen::VectorXd loads_at_model_;  ///< The function of each path row's load, at the model's path.
  Path path_;
  Path loads_;  ///< All zero between uses.
};

}  // namespace ttserve::trajectory
