#pragma once

#include <vector>

#include "optim/nlp/growing_cholesky.hpp"
#include "solvers/trajectory/hit_problem.hpp"
#include "solvers/trajectory/path_limits.hpp"

namespace ttserve::trajectory {

/// The quadratic model of a full motion about one iterate. Its step d is that of the hit's
/// variables; the path follows d, and bends away from its least effort only where it is pushed.
struct PathModel {
  PathModel(int variables, int max_rows)
      : normals(Eigen::MatrixXd::Zero(variables, max_rows)),
        values(max_rows),
        least_multipliers(max_rows),
        most_multipliers(max_rows) {}

  const Path* path = nullptr;
  HitMatrix hessian;  ///< By d, with that of the least effort.
  HitVector gradient;
  double effort_scale = 1;
  double stretch = 1;
  int stretch_variable = HitProblem::no_variable;
  /// A limit that is not in the working set may be broken by this much.
  double ignored_excess = 0;

  // Each row is its value plus its normal times d, and must not be negative. Where its least
  // multiplier is negative it must be zero. The rows are elastic: the bound on a multiplier is the
  // ℓ₁ penalty at which its row is relaxed, so that every model has a solution (Fletcher's Sℓ₁QP).
  int rows = 0;
  int rows_with_normals = 0;  ///< The normals of the rest are zero.
  Eigen::MatrixXd normals;
  Eigen::VectorXd values;
  Eigen::VectorXd least_multipliers;
  Eigen::VectorXd most_multipliers;
  /// The last rows also change with the path, each with one node's angle, speed and acceleration.
  std::span<const PathLoad> loads;

  [[nodiscard]] int first_load() const { return rows - static_cast<int>(loads.size()); }
};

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
  /// All three must outlive this.
  PathQp(const PathSpace& space, const PathLimits& limits, const PathModel& model,
         int max_intervals);

  /// Drops every multiplier.
  void forget();
  /// Starts the next solve with this limit bound. Only after the space is laid out.
  void remember(const BindingLimit& binding);

  /// False unless the Hessian is positive definite.
  [[nodiscard]] bool factor_hessian();
  /// After that, takes in the rest of the model.
  void factor_constraints();
  /// The model's values alone may change between solves. False if rounding or size prevents one.
  [[nodiscard]] bool solve();

  [[nodiscard]] const HitVector& step() const { return step_; }
  [[nodiscard]] const Path& path() const { return path_; }
  /// After the step.
  [[nodiscard]] const Eigen::VectorXd& row_values() const { return row_values_; }
  [[nodiscard]] Eigen::VectorXd& row_multipliers() { return row_multipliers_; }
  [[nodiscard]] const Eigen::VectorXd& row_multipliers() const { return row_multipliers_; }

  template <class Visit>
  void for_each_binding_limit(const Visit& visit) const {
    for (const Member& member : members_) {
      if (member.row == no_row) {
        visit(BindingLimit{member.limit, member.multiplier});
      }
    }
  }

  /// The gradient of a limit's slack by the step, were nothing to bend the path.
  [[nodiscard]] HitVector normal_of(const Limit& limit) const;

 private:
  static constexpr int no_row = -1;

  // Whole vector registers are faster than just the variables that there are.
  using HitColumn = Eigen::Matrix<double, (max_hit_variables + 7) / 8 * 8, 1>;
  using Padded = Eigen::Matrix<double, HitColumn::RowsAtCompileTime, max_hit_variables>;

  /// A row or a limit of the working set.
  struct Member {
    int row = no_row;
    Limit limit;
    double multiplier = 0;  ///< Of a limit.
    int slot = 0;           ///< In `bending_` and `whitened_`.
  };

  [[nodiscard]] const PathLoad* load_of(int row) const;
  [[nodiscard]] Ends share_of_ends(const PathLoad& load) const;
  [[nodiscard]] double& multiplier_of(Member& member);
  [[nodiscard]] double slack_of(const Member& member) const;
  [[nodiscard]] Stretch stretch_after_step() const;
  [[nodiscard]] bool enlist(Member member);
  void measure_bending(const Member& member);
  void whiten(const Member& member);
  void write_gram(const Member& member, std::span<const Member> others, double* column);
  [[nodiscard]] bool admit(const Member& member);
  void dismiss(int place);
  void follow_multipliers();
  [[nodiscard]] bool admit_violated();
  [[nodiscard]] bool admit_with_neighbours(const Limit& worst, double excess);
  void tighten_working_set();

  const PathSpace& space_;
  const PathLimits& limits_;
  const PathModel& model_;
  int capacity_;
  Padded whitening_;  ///< The inverse of the Hessian's Cholesky factor.
  std::vector<Member> members_;
  std::vector<int> free_slots_;
  std::vector<char> row_is_member_;
  /// How the load of one member moves another, with the hit held still. It outlasts a model.
  Eigen::MatrixXd bending_;
  Eigen::MatrixXd whitened_;  ///< The members' normals, a row per slot.
  int used_slots_ = 0;        ///< None from here on has been taken.
  Eigen::VectorXd by_slot_;
  nlp::GrowingCholesky gram_;
  Eigen::VectorXd shortfalls_;
  Eigen::VectorXd column_;
  Eigen::VectorXd row_multipliers_;
  Eigen::VectorXd row_values_;
  HitVector step_;
  Path path_;
  Path loads_;  ///< All zero between uses.
  Path response_;
  std::vector<JointLanes> excesses_;
};

}  // namespace ttserve::trajectory
