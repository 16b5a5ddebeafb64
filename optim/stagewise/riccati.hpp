#pragma once

#include <vector>

#include "optim/stagewise/panels.hpp"
#include "optim/stagewise/stagewise_problem.hpp"

namespace ttserve {

/// The linear algebra of one Newton step, in time linear in the stages. With d the change of every
/// quantity under the problem's current derivatives, it minimises
///
///     gradient · d + ½ Σ weights · d² + ½ Σ Δzᵀ (share · curvature) Δz
///
/// subject to Δx[0] = 0 and Δx[k + 1] = transition · Δz[k] + defect[k]. Only construction
/// allocates.
class Riccati {
 public:
  explicit Riccati(StagewiseProblem& problem);

  /// The height of a column of defects or costates: the states, padded with zeros.
  [[nodiscard]] int state_stride() const { return state_stride_; }

  /// To be called whenever the problem's transitions have changed.
  void read_transitions();

  /// Asks the problem for each stage's curvature. `multipliers` has one entry per quantity.
  void read_curvature(const Eigen::MatrixXd& z, const Eigen::VectorXd& multipliers,
                      const Eigen::MatrixXd& costates);

  /// False when the model has no minimum.
  [[nodiscard]] bool factor(const Eigen::VectorXd& weights, double curvature_share);

  /// The minimiser, for the last factorisation. No `defects` means that all are zero.
  void solve(const Eigen::VectorXd& gradient, const Eigen::MatrixXd* defects,
             Eigen::VectorXd& step);

  /// The costates that cancel a gradient by every state. Returns the largest entry of what is left
  /// by the controls, which is zero at a stationary point.
  double reduce(const Eigen::VectorXd& gradient, Eigen::MatrixXd& costates);

  /// How far each state is from where the stage before it leads, at the problem's values.
  void find_defects(Eigen::MatrixXd& defects);

  /// gradient += share · curvature · change, with the share of the last factorisation.
  void add_curvature_times(const Eigen::VectorXd& change, Eigen::VectorXd& gradient);

 private:
  /// A transition, in the three forms that the passes read fastest.
  struct Transition {
    Eigen::MatrixXd matrix;
    Eigen::MatrixXd transposed;
    std::vector<int> starts;
    std::vector<SparseEntry> entries;
  };

  struct Stage {
    int transition = 0;  ///< Equal transitions in a row are stored once.
    bool curved = false;
  };

  void pull_back_cost_to_go(int stage);
  void add_stage_hessian(int stage, const Eigen::VectorXd& weights);
  bool eliminate_controls(int stage);
  void keep_cost_to_go(int stage);
  void stage_gradient(int stage, const Eigen::VectorXd& gradient, const double* costate);
  void solve_backward(const Eigen::VectorXd& gradient, const Eigen::MatrixXd* defects);
  void solve_forward(const Eigen::MatrixXd* defects, Eigen::VectorXd& step);
  ConstPanel row_gradients(int stage);
  MatrixView curvature(int stage);
  Panel cost_to_go(int stage) { return {costs_to_go_.col(stage).data(), state_stride_}; }
  Panel eliminated(int stage) { return {eliminated_.col(stage).data(), stride_}; }

  StagewiseProblem& problem_;
  int states_;
  int controls_;
  int stride_;
  int state_stride_;
  const PanelKernels& tall_;   ///< For columns of all variables.
  const PanelKernels& short_;  ///< For columns of the states.
  std::vector<Transition> transitions_;
  std::vector<Stage> stages_;
  double curvature_share_ = 1;

  // A column per stage, so that each pass streams through memory.
  Eigen::MatrixXd curvatures_;
  Eigen::MatrixXd costs_to_go_;  ///< Their Hessians, by the stage's states.
  Eigen::MatrixXd eliminated_;   ///< The controls' columns of −L, in the stage's L D Lᵀ.
  Eigen::MatrixXd inverse_pivots_;
  Eigen::MatrixXd feedforwards_;

  // Of the stage in hand.
  Eigen::MatrixXd hessian_;
  Eigen::MatrixXd product_;
  Eigen::MatrixXd transposed_product_;
  Eigen::MatrixXd scaled_;
  Eigen::VectorXd gradient_;
  Eigen::VectorXd state_;
};

}  // namespace ttserve
