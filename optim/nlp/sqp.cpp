#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "optim/nlp/condensed_subproblem.hpp"
#include "optim/nlp/judge.hpp"
#include "optim/nlp/merit.hpp"
#include "optim/nlp/quadratic_model.hpp"
#include "optim/nlp/solver.hpp"
#include "optim/nlp/sqp_tuning.hpp"

// Sequential quadratic programming with a line search, as in chapter 18 of Nocedal and Wright,
// Numerical Optimization, 2nd edition ("N&W"). Each iteration
//   1. builds a convex model of the Lagrangian (quadratic_model.hpp),
//   2. minimises it within the linearised constraints (dense_qp.hpp),
//   3. backtracks along that step until a penalty function accepts it (merit.hpp),
//   4. and updates the model from the step that was taken.

namespace ttserve::nlp {
namespace {

template <class Subproblem>
class Sqp final : public Solver {
 public:
  explicit Sqp(const Shape& shape)
      : shape_(shape),
        model_(shape),
        judge_(make_judge(shape)),
        merit_(shape),
        trial_(shape),
        row_slopes_(shape.rows()),
        previous_values_(shape.rows()) {
    for (Vector* vector : {&direction_, &correction_, &step_taken_}) {
      vector->setZero(shape.width());
    }
  }

  Summary solve(const Problem& problem, Point& point, const Settings& settings) override {
    sketching_ = settings.cold && problem.has_sketch;
    start(problem, point);
    Summary summary;
    std::optional<Status> end;
    while (!end) {
      end = iterate(problem, point, settings, summary);
    }
    if (sketching_) {
      problem.evaluate(point);
      summary.cost = problem.cost(point);
    }
    summary.status = *end;
    return summary;
  }

 private:
  using Vector = typename Subproblem::Vector;

  static auto as_vector(const Eigen::VectorXd& vector) { return column<Subproblem::width>(vector); }

  void start(const Problem& problem, Point& point) {
    point.x = point.x.cwiseMax(problem.lower).cwiseMin(problem.upper);
    evaluate(problem, point);
    previous_values_ = point.values;
    merit_.reset();
    model_.qp.restart(problem);
    trust_radius_ = tuning.largest_radius;
    strikes_ = 0;
    optimality_ = std::numeric_limits<double>::infinity();
    damping_ = tuning.first_damping;
    cost_level_ = tuning.first_level_share * cost_level(problem, problem.cost(point));
  }

  void evaluate(const Problem& problem, Point& point) const {
    if (sketching_) {
      problem.sketch(point);
    } else {
      problem.evaluate(point);
    }
  }

  /// Takes one step, or says why not.
  std::optional<Status> iterate(const Problem& problem, Point& point, const Settings& settings,
                                Summary& summary) {
    const Tolerances& tolerances = settings.tolerances;
    summary.cost = problem.cost(point);
    const double violation = problem.violation(point);
    if (settings.log != nullptr && summary.iterations > 0) {
      (*settings.log)({settings.rough ? "search" : "sqp", summary.iterations, summary.cost,
                       violation, optimality_, step_length_});
    }
    const bool feasible = violation <= tolerances.violation;
    const auto solved = [&] {
      return feasible && !settings.rough && !sketching_ &&
             judge_->assess(problem, point).meets(tolerances);
    };
    const auto unless_solved = [&](Status status) { return solved() ? Status::converged : status; };
    if (summary.iterations >= settings.max_iterations) {
      return unless_solved(Status::out_of_iterations);
    }
    // Judging takes time, so it waits until quadratic convergence would let it succeed.
    if (optimality_ * optimality_ <= tolerances.optimality && solved()) {
      return Status::converged;
    }
    if (!std::isfinite(violation) || !solve_subproblem(problem, point)) {
      return unless_solved(feasible ? Status::stalled : Status::infeasible);
    }
    const double predicted_cost = predict(point);
    const double gain = model_.qp.gain(point);
    cost_level_ = cost_level(problem, predicted_cost);
    optimality_ = gain / cost_level_;
    if (settings.rough && strikes_ == 0) {
      if (feasible && optimality_ <= tolerances.optimality) {
        point.x += model_.qp.step();
        summary.cost = predicted_cost;
        ++summary.iterations;
        return Status::converged;
      }
      if (summary.iterations >= tuning.first_cutoff_iteration &&
          predicted_cost - tuning.cutoff_gains * gain > settings.cutoff) {
        return Status::cut_off;
      }
    }
    if (!take_step(problem, point, gain, summary.iterations)) {
      return unless_solved(strikes_ > 0 ? Status::infeasible : Status::stalled);
    }
    ++summary.iterations;
    return {};
  }

  /// Where the linearised constraints contradict each other, a step removes only a part of the
  /// violation (Powell 1978). False when that goes on for long.
  bool solve_subproblem(const Problem& problem, const Point& point) {
    if (!model_.build(problem, point, damping_, cost_level_)) {
      return false;
    }
    if (model_.qp.solve(problem, point, 1)) {
      strikes_ = 0;
      return true;
    }
    for (const Relaxation& relaxation : tuning.relaxations) {
      if (model_.qp.solve(problem, point, relaxation.progress)) {
        strikes_ += relaxation.strikes;
        return strikes_ <= tuning.most_strikes;
      }
    }
    return false;
  }

  /// The cost after the subproblem's step, by the linearised rows. Also sets `row_slopes_` there.
  double predict(const Point& point) {
    row_slopes_ = -model_.qp.multipliers().head(shape_.rows());
    row_slopes_[Shape::plain_cost] = 1;
    const auto after_step = [&](int row) {
      return point.values[row] + model_.qp.slope(point, row, model_.qp.step());
    };
    double cost = after_step(Shape::plain_cost);
    for (int row = Shape::first_residual; row < shape_.first_inequality(); ++row) {
      const double residual = after_step(row);
      row_slopes_[row] = 2 * residual;
      cost += residual * residual;
    }
    return cost;
  }

  bool take_step(const Problem& problem, Point& point, double gain, int iteration) {
    const bool relaxed = iteration < tuning.relaxed_iterations;
    merit_.reprice(row_slopes_,
                   relaxed ? tuning.relaxed_penalty_memory : tuning.strict_penalty_memory);
    direction_ = model_.qp.step();
    const double size = direction_.cwiseQuotient(as_vector(problem.reach)).cwiseAbs().maxCoeff();
    double allowed_rise = relaxed ? tuning.relaxed_rise * gain : 0;
    if (sketching_ &&
        (size < tuning.shortest_sketch_step || iteration >= tuning.last_sketch_iteration)) {
      // The sketch's merits say nothing about those of the real problem.
      sketching_ = false;
      allowed_rise = std::numeric_limits<double>::max();
    }
    if (!search_line(problem, point, size, gain, allowed_rise)) {
      return false;
    }
    model_.update(problem, point, trial_, step_taken_, row_slopes_);
    damping_ = step_length_ == 1
                   ? std::max(tuning.damping_fall * damping_, tuning.least_damping)
                   : std::clamp(tuning.damping_rise * damping_,
                                tuning.least_damping_after_short_step, tuning.most_damping);
    previous_values_ = point.values;
    std::swap(point, trial_);
    return true;
  }

  /// Armijo's backtracking, which leaves the next iterate in `trial_`. The constraints' curvature
  /// can raise the merit of a good step (the Maratos effect, N&W 15.5). So the search is
  /// nonmonotone (Grippo, Lampariello and Lucidi 1986): a trial need only beat the worse of the
  /// last two iterates, and the first may exceed that by `allowed_rise`.
  bool search_line(const Problem& problem, Point& point, double size, double gain,
                   double allowed_rise) {
    const double merit = merit_(point.values);
    correction_.setZero();
    step_length_ = std::min(1.0, trust_radius_ / size);
    for (int trials = 0; trials < tuning.max_trials; ++trials) {
      const double trial_merit = evaluate_trial(problem, point);
      const double slack = (trials == 0 ? allowed_rise : 0) -
                           tuning.armijo_share * step_length_ * gain +
                           tuning.merit_rounding * cost_level_;
      if (trial_merit <= merit + slack || trial_merit <= merit_(previous_values_) + slack) {
        update_trust_radius(trial_merit <= merit, step_length_ * size);
        return true;
      }
      if (trials > 0 || !std::isfinite(trial_merit) || !correct_second_order(problem, point)) {
        // To the minimum of the parabola that starts down at the model's slope (N&W 3.5).
        const double fall = 2 * gain * step_length_;
        const double share = fall / (2 * (trial_merit - merit + fall));
        step_length_ *= share > tuning.least_backtrack ? std::min(share, tuning.most_backtrack)
                                                       : tuning.least_backtrack;
      }
    }
    return false;
  }

  void update_trust_radius(bool merit_fell, double step_size) {
    if (merit_fell) {
      trust_radius_ = std::min(tuning.radius_growth * trust_radius_, tuning.largest_radius);
    } else if (step_size > tuning.long_step_share * trust_radius_) {
      trust_radius_ *= tuning.radius_shrink;
    }
  }

  /// Puts `trial_` at `step_length_` along the search's arc, and returns its merit.
  double evaluate_trial(const Problem& problem, const Point& point) {
    step_taken_ = (as_vector(point.x) + step_length_ * (direction_ + step_length_ * correction_))
                      .cwiseMax(as_vector(problem.lower))
                      .cwiseMin(as_vector(problem.upper));
    Eigen::Map<Vector>(trial_.x.data(), step_taken_.size()) = step_taken_;
    step_taken_ -= as_vector(point.x);
    evaluate(problem, trial_);
    return std::isfinite(trial_.values.sum()) ? merit_(trial_.values)
                                              : std::numeric_limits<double>::infinity();
  }

  /// The second-order correction (N&W 15.6): solves the subproblem again with each row shifted by
  /// the error that its linearisation made at the trial, and bends the search towards that step.
  bool correct_second_order(const Problem& problem, Point& point) {
    for (int row = 0; row < shape_.rows(); ++row) {
      const double predicted = point.values[row] + model_.qp.slope(point, row, step_taken_);
      trial_.values[row] = point.values[row] + (trial_.values[row] - predicted) / step_length_;
    }
    point.values.swap(trial_.values);
    const bool solved =
        model_.build(problem, point, damping_, cost_level_) && model_.qp.solve(problem, point, 1);
    point.values.swap(trial_.values);
    const auto size = [&](const auto& step) {
      return step.cwiseQuotient(as_vector(problem.reach)).norm();
    };
    if (!solved ||
        size(model_.qp.step() - direction_) > tuning.largest_correction * size(direction_)) {
      return false;
    }
    correction_ = (model_.qp.step() - direction_) / step_length_;
    return true;
  }

  Shape shape_;
  QuadraticModel<Subproblem> model_;
  std::unique_ptr<Judge> judge_;
  Merit merit_;
  Point trial_;
  Eigen::VectorXd row_slopes_;  ///< The Lagrangian's derivatives by each row's value.
  Eigen::VectorXd previous_values_;
  Vector direction_;   ///< The subproblem's step.
  Vector correction_;  ///< The search follows length · direction + length² · correction.
  Vector step_taken_;
  bool sketching_ = false;
  double cost_level_ = 0;  ///< The size of the cost near the solution.
  double damping_ = 0;
  double trust_radius_ = 0;
  double step_length_ = 0;  ///< The share of the last direction that was taken.
  double optimality_ = 0;   ///< The share of the cost that the last step was to gain.
  int strikes_ = 0;         ///< Grows while no step can meet the linearised constraints.
};

}  // namespace

std::unique_ptr<Solver> make_sqp(const Shape& shape) { return make_for_shape<Solver, Sqp>(shape); }

}  // namespace ttserve::nlp
