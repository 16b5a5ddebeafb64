#pragma once

#include <optional>

#include "optim/nlp/merit.hpp"
#include "optim/nlp/solver.hpp"
#include "solvers/trajectory/anderson.hpp"
#include "solvers/trajectory/local_model.hpp"
#include "solvers/trajectory/watch.hpp"

namespace ttserve::trajectory {

/// Line-search SQP with exact Hessians of the hit, an ℓ₁ merit function and second-order
/// corrections (Nocedal and Wright, "Numerical Optimization", chapter 18). Only construction
/// allocates.
class PathSqp {
 public:
  /// The program must outlive this.
  PathSqp(PathProgram& program, int max_intervals);

  /// Leaves the last iterate in `iterate`, evaluated. Of the settings it reads the tolerances, the
  /// iterations, the log and the cutoff. It goes on from the multipliers in `qp()`. A watch looks
  /// at the clearances on the way, so that no iterations go into refining a path that breaks one.
  nlp::Summary solve(PathIterate& iterate, const nlp::Settings& settings, Watch* watch = nullptr);

  /// Whether the watch has looked at the last iterate itself, and found every clearance kept.
  [[nodiscard]] bool is_clear() const { return state_.clear; }

  /// Its rows are numbered as the shape's multipliers, and then come the guards.
  [[nodiscard]] PathQp& qp() { return local_.qp(); }
  [[nodiscard]] const PathQp& qp() const { return local_.qp(); }
  [[nodiscard]] int guard_row(int guard) const { return shape_.multipliers() + guard; }

 private:
  /// What the QP's solution promises.
  struct Step {
    HitColumn of_hit = HitColumn::Zero();
    double aimed_effort = 0;
    double gain = 0;
    double stationarity = 0;    ///< The part of the gain that is not from gaps to the constraints.
    double descent = 0;         ///< What it is to take off the merit.
    double limits_merit = 0;    ///< Of the limits that the iterate breaks, and the step keeps.
    double left_violation = 0;  ///< The largest that it leaves at the highest penalty.
    bool penalty_rose = false;  ///< It relaxes a row, at a penalty that is higher from now on.
    bool extended = false;
  };

  /// What one iteration hands to the next.
  struct State {
    double cost_level = 0;
    double damping = 0;   ///< Levenberg's, as a share of the cost level.
    Penalties penalties;  ///< Likewise.
    double violation = 0;
    double length = 0;  ///< The share of the last step that was taken.
    double most_growth = 0;
    /// How far the hit has moved since its curvature was measured, in reaches.
    double stale_reaches = unbounded;
    int blocked_steps = 0;
    int steps_to_look = 0;
    int looks = 0;
    bool clear = false;
  };

  void guard_nearer_pieces(PathIterate& iterate);
  void pin_binding_guards();
  void begin(PathIterate& iterate);
  [[nodiscard]] bool find_step(PathIterate& iterate, const nlp::Tolerances& tolerances);
  void take_solution();
  void measure_gain(const PathIterate& iterate);
  [[nodiscard]] bool is_held_back() const;
  void update_slopes();
  void update_merit();
  void raise_penalties();
  void update_cost_level();
  void predict_descent(const PathIterate& iterate);
  [[nodiscard]] bool is_stationary(const nlp::Tolerances& tolerances) const;
  [[nodiscard]] std::optional<nlp::Status> verdict(const nlp::Tolerances& tolerances, double cutoff,
                                                   int iteration);
  [[nodiscard]] double merit_of(const PathIterate& iterate) const;
  [[nodiscard]] double reaches(const HitColumn& step) const;
  double try_step(const PathIterate& iterate, const HitColumn& step, const Path& path,
                  double length);
  double evaluate_trial(double length);
  [[nodiscard]] bool accelerate(const PathIterate& iterate);
  [[nodiscard]] bool search_line(const PathIterate& iterate, bool may_correct);
  [[nodiscard]] bool project(const PathIterate& iterate, const nlp::Tolerances& tolerances);
  [[nodiscard]] bool advance(const PathIterate& iterate, const nlp::Tolerances& tolerances);
  void accept_trial(PathIterate& iterate, const nlp::Tolerances& tolerances);
  [[nodiscard]] bool is_worth_a_look() const;
  void look(Watch& watch, PathIterate& iterate);

  Step step_;
  LocalModel local_;
  Anderson anderson_;
  State state_;
  PathProgram& program_;
  HitProblem& problem_;
  nlp::Shape shape_;
  nlp::Merit merit_;
  PathIterate trial_;
  Eigen::VectorXd slopes_;         ///< Of the Lagrangian, by each of the problem's rows.
  Eigen::VectorXd guard_weights_;  ///< In the merit.
  Path stepped_path_;
};

}  // namespace ttserve::trajectory
