#pragma once

#include <Eigen/Core>
#include <vector>

namespace ttserve {

using VectorView = Eigen::Map<Eigen::VectorXd>;
using ConstVectorView = Eigen::Map<const Eigen::VectorXd>;
using MatrixView = Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>>;

struct StagewiseShape {
  int states = 0;
  int controls = 0;
  std::vector<int> rows;  ///< Of each stage: one entry more than there are intervals.
  /// The next state is `transition(stage)` times the stage's variables, whatever they are.
  bool linear_dynamics = true;
  bool one_transition = false;  ///< Linear dynamics that all stages share, in the same storage.
};

/// What is asked of some variables or rows. Equal bounds make an equality and infinite ones are
/// absent. Each adds weight · (value − target)² to the cost. At first all are free, of weight 0.
template <class Vector>
struct TermsOf {
  Vector lower;
  Vector upper;
  Vector weight;
  Vector target;
};
using Terms = TermsOf<VectorView>;

/// One variable or row.
struct StagewisePlace {
  int stage = 0;
  bool is_row = false;
  int index = 0;
};

/// A least-squares optimal control problem over the stages 0..K:
///
///     minimise    the weighted squares of all variables and rows
///     subject to  x[k + 1] = next(k, z[k]),  x[0] as given,  the bounds of all variables and rows
///
/// z[k] = (x[k], u[k]) are a stage's variables and its rows are smooth functions of them. A
/// trajectory `z` has a column per stage; the controls of the last are unused and stay zero.
///
/// The problem owns the storage that the views point into, all zero at first, so what never changes
/// is written once. Terms and linear dynamics may be changed between solves. Give every control a
/// weight, and scale rows so that their bounds are of order 1. To limit a control's rate, make the
/// previous control a state and the change the control.
class StagewiseProblem {
 public:
  static constexpr int max_variables = 36;  ///< Of one stage.

  /// Throws InputError on a shape without intervals, states or controls, or with too many.
  explicit StagewiseProblem(StagewiseShape shape);
  StagewiseProblem(const StagewiseProblem&) = delete;
  StagewiseProblem& operator=(const StagewiseProblem&) = delete;
  virtual ~StagewiseProblem() = default;

  /// Writes every `row_values` and, unless the dynamics are linear, every `next`.
  virtual void evaluate(const Eigen::MatrixXd& z) = 0;

  /// Writes every `row_gradients` and, unless the dynamics are linear, every `transition`. `z` is
  /// the trajectory that was evaluated last.
  virtual void differentiate(const Eigen::MatrixXd& z) = 0;

  /// The same for the last stage's rows at least. It is enough to recognise an optimum at which
  /// nothing pulls on the other rows, and is asked only of linear dynamics.
  virtual void differentiate_last_stage(const Eigen::MatrixXd& z) { differentiate(z); }

  /// Writes the whole symmetric Hessian of multipliers · rows + costate · next, by the stage's
  /// variables, or returns false where it is negligible. `z` was differentiated last. Whatever is
  /// left out costs iterations, never accuracy.
  virtual bool curvature(int stage, const Eigen::MatrixXd& z, ConstVectorView multipliers,
                         ConstVectorView costate, MatrixView hessian) = 0;

  /// The same for every stage, where that is faster; false if it is not offered. `multipliers` has
  /// an entry per quantity. `costates` and `hessians` have a column per stage, and the columns of a
  /// Hessian lie `stride` apart in it.
  virtual bool all_curvatures(const Eigen::MatrixXd& /*z*/, const Eigen::VectorXd& /*multipliers*/,
                              const Eigen::MatrixXd& /*costates*/, Eigen::MatrixXd& /*hessians*/) {
    return false;
  }

  [[nodiscard]] int intervals() const { return static_cast<int>(shape_.rows.size()) - 1; }
  [[nodiscard]] int states() const { return shape_.states; }
  [[nodiscard]] int controls() const { return shape_.controls; }
  [[nodiscard]] int variables() const { return shape_.states + shape_.controls; }
  [[nodiscard]] int rows(int stage) const { return shape_.rows[stage]; }
  [[nodiscard]] bool linear_dynamics() const { return shape_.linear_dynamics; }

  /// The bounds of the first states, and all terms of the last controls, are ignored.
  Terms variable_terms(int stage) { return terms_at(variable_index(stage), variables()); }
  Terms row_terms(int stage) { return terms_at(row_index(stage), rows(stage)); }

  VectorView row_values(int stage) { return {values_.data() + row_index(stage), rows(stage)}; }
  VectorView next(int stage) { return {next_.col(stage).data(), states()}; }

  /// variables × rows: a column per row.
  MatrixView row_gradients(int stage) {
    return {gradients_.data() + (row_index(stage) - row_index(0)) * stride(), variables(),
            rows(stage), Eigen::OuterStride<>(stride())};
  }

  /// states × variables: the next state's derivative. Zeros in it cost no time.
  MatrixView transition(int stage) {
    return {transitions_.col(shape_.one_transition ? 0 : stage).data(), states(), variables(),
            Eigen::OuterStride<>(states())};
  }

  // For solvers. All variables and then all rows form one list of quantities, in which each
  // stage's variables are padded to whole vector registers.

  [[nodiscard]] int stride() const { return (variables() + 3) / 4 * 4; }
  [[nodiscard]] int variable_index(int stage) const { return stage * stride(); }
  [[nodiscard]] int row_index(int stage) const { return row_indices_[stage]; }
  [[nodiscard]] int quantities() const { return row_indices_.back(); }
  [[nodiscard]] const TermsOf<Eigen::VectorXd>& terms() const { return terms_; }

  /// Every quantity. The variables are those that `evaluate_all` was given.
  [[nodiscard]] const Eigen::VectorXd& values() const { return values_; }
  void evaluate_all(const Eigen::MatrixXd& z);
  [[nodiscard]] double cost() const;  ///< Of `values`.

  /// The variables in a list of quantities, as a trajectory.
  [[nodiscard]] MatrixView variables_of(Eigen::VectorXd& list) const {
    return {list.data(), variables(), intervals() + 1, Eigen::OuterStride<>(stride())};
  }
  [[nodiscard]] StagewisePlace place_of(int quantity) const;

  /// Clears the terms that are ignored, so that a solver may treat all quantities alike.
  void free_unused_terms();

 private:
  Terms terms_at(int first, int count) {
    return {{terms_.lower.data() + first, count},
            {terms_.upper.data() + first, count},
            {terms_.weight.data() + first, count},
            {terms_.target.data() + first, count}};
  }

  StagewiseShape shape_;
  std::vector<int> row_indices_;
  TermsOf<Eigen::VectorXd> terms_;
  Eigen::VectorXd values_;
  Eigen::VectorXd gradients_;
  Eigen::MatrixXd next_;
  Eigen::MatrixXd transitions_;
};

}  // namespace ttserve
