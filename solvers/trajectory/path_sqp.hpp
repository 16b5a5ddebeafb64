#pragma once

#include "optim/nlp/merit.hpp"
#include "optim/nlp/solver.hpp"
#include "solvers/trajectory/anderson.hpp"
#include "solvers/trajectory/path_program.hpp"

namespace ttserve::trajectory {

/// Line-search SQP with exact Hessians of the hit, an ℓ₁ merit function and second-order
/// corrections (Nocedal and Wright, "Numerical Optimization", chapter 18). Only construction
/// allocates.
class PathSqp {
 public:
  /// The program must outlive this.
  PathSqp(PathProgram& program, int max_intervals);

  /// Leaves the last iterate in `iterate`, evaluated. Of the settings it reads the tolerances, the
  /// iterations, the log and the cutoff. It goes on from the multipliers in `qp()`.
  nlp::Summary solve(PathIterate& iterate, const nlp::Settings& settings);

  /// Its rows are numbered as the shape's multipliers, and then come the guards.
  [[nodiscard]] PathQp& qp() { return qp_; }
  [[nodiscard]] const PathQp& qp() const { return qp_; }
  [[nodiscard]] int guard_row(int guard) const { return shape_.multipliers() + guard; }

 private:
  void linearise(PathIterate& iterate);
  void set_row_values(const nlp::Point& point, const Eigen::VectorXd& guard_slacks);
  void set_cost_model(const PathIterate& iterate);
  void augment(const HitVector& normal, double value, double share);
  [[nodiscard]] bool convexify();
  [[nodiscard]] double take_step();
  void update_slopes();
  void update_merit(const PathIterate& iterate);
  void measure_gain(const PathIterate& iterate);
  void raise_penalties();
  void update_cost_level(double aimed_effort);
  void predict_descent(const PathIterate& iterate, double aimed_effort);
  [[nodiscard]] double merit_of(const PathIterate& iterate) const;
  double try_step(const PathIterate& iterate, const HitVector& step, const Path& path,
                  double length);
  [[nodiscard]] bool correct_step(const PathIterate& iterate);
  [[nodiscard]] bool accelerate(const PathIterate& iterate);
  [[nodiscard]] bool search_line(const PathIterate& iterate);

  HitVector step_;
  PathProgram& program_;
  HitProblem& problem_;
  nlp::Shape shape_;
  bool penalty_rose_ = false;  ///< A row was relaxed, at a penalty that has now risen.
  PathModel model_;
  PathQp qp_;
  nlp::Merit merit_;
  Anderson anderson_;
  PathIterate trial_;
  Eigen::VectorXd slopes_;  ///< Of the Lagrangian, by each of the problem's rows.
  Eigen::VectorXd guard_weights_;
  Path stepped_path_;
  double cost_level_ = 0;    ///< The size of the cost near the solution.
  double damping_ = 0;       ///< Levenberg's, as a share of `cost_level_`.
  double gain_ = 0;          ///< What the step is worth. It is zero only at a solution.
  double stationarity_ = 0;  ///< The part of that which is not from gaps to the constraints.
  double descent_ = 0;       ///< What it is to take off the merit.
  double limits_merit_ = 0;  ///< Of the limits that the iterate breaks, in the merit.
  double row_penalty_ = 0;   ///< At which a row is relaxed, as a share of `cost_level_`.
  double guard_penalty_ = 0;
  double left_violation_ =
      0;               ///< The largest violation that the step leaves at the highest penalty.
  double length_ = 0;  ///< The share of the last step that was taken.
};

}  // namespace ttserve::trajectory
