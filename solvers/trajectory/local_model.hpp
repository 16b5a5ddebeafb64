#pragma once

#include "solvers/trajectory/path_program.hpp"
#include "solvers/trajectory/path_qp.hpp"

namespace ttserve::trajectory {

/// The penalties at which the rows of a model are relaxed.
struct Penalties {
  double row = 0;
  double guard = 0;
};

/// The convex quadratic model of a PathProgram about an iterate, and the QP that solves it. Only
/// construction allocates.
class LocalModel {
 public:
  /// The program must outlive this.
  LocalModel(PathProgram& program, int max_intervals);

  /// The iterate must be the one that was evaluated last, and outlive the solves.
  void linearise(PathIterate& iterate, const Penalties& penalties);

  /// Of the hit's rows, each times its slope. It stands until the next call.
  void measure_curvature(const PathIterate& iterate, const Eigen::VectorXd& slopes);

  /// Builds the model of the cost, makes it convex and solves. `damping` is raised if it has to be.
  /// Both it and the augmented Lagrangian's weights are shares of `cost_level`.
  [[nodiscard]] bool solve(const PathIterate& iterate, double cost_level, double& damping);

  /// The part of the model's curvature along a step that was added to make it convex.
  [[nodiscard]] double added_curvature(const HitColumn& step) const {
    return step.dot(added_times(step));
  }
  [[nodiscard]] double curvature(const HitColumn& step) const;

  /// Solves again for a step that is free of that part, but no more than `most_growth` times as
  /// long as the last in the norm in which that has this squared length.
  [[nodiscard]] bool extend(double squared_length, double most_growth);

  /// The second-order correction: solves again with each row shifted by the error that its
  /// linearisation made at a trial.
  [[nodiscard]] bool correct(const PathIterate& trial);

  [[nodiscard]] const PathModel& model() const { return model_; }
  [[nodiscard]] PathQp& qp() { return qp_; }
  [[nodiscard]] const PathQp& qp() const { return qp_; }
  /// The reciprocal of each variable's reach.
  [[nodiscard]] const HitColumn& per_reach() const { return per_reach_; }

 private:
  [[nodiscard]] HitColumn normal(int row) const;
  void add_square(const HitColumn& normal, double weight);
  void add_effort(const PathIterate& iterate);
  double augment(const HitColumn& normal, double value, double weight);
  void augment_limits();
  void damp(double weight);
  [[nodiscard]] bool convexify(double cost_level, double& damping);
  [[nodiscard]] HitColumn added_times(const HitColumn& vector) const;

  HitColumn per_reach_ = HitColumn::Zero();
  /// What was added to the Hessian, and moves the step: a diagonal, and these times their squares.
  HitColumn added_diagonal_;
  std::array<HitColumn, max_joints> added_normals_;
  std::array<double, max_joints> added_weights_{};
  PathProgram& program_;
  HitProblem& problem_;
  nlp::Shape shape_;
  HitMatrix curvature_;
  PathModel model_;
  PathQp qp_;
};

}  // namespace ttserve::trajectory
