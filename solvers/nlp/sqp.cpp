#include <cmath>
#include <limits>
#include <utility>

#include "solvers/nlp/dense_qp.hpp"
#include "solvers/nlp/judge.hpp"
#include "solvers/nlp/solver.hpp"

namespace ttserve::nlp {
namespace {

/// The line search's measure of a point: the cost, and each violation at a price above its
/// multiplier. A residual counts as a square only up to a knee just above the size that the step
/// aims at, and linearly beyond (Huber's loss). A stiff residual thus acts like a constraint, and a
/// step may cut across its curved valley.
class Merit {
 public:
  explicit Merit(const Shape& shape) : shape_(shape), prices_(shape.rows()) {}

  void reset() { prices_.setZero(); }

  /// `slopes` are those of the Lagrangian by each row.
  void reprice(const Eigen::VectorXd& slopes, double memory) {
    const double safety = 1.2;
    prices_ = (safety * slopes.cwiseAbs())
                  .cwiseMax(memory * prices_ + (1 - memory) * safety * slopes.cwiseAbs());
  }

  [[nodiscard]] double operator()(const Eigen::VectorXd& values) const {
    double sum = values[Shape::plain_cost];
    for (int row = Shape::first_residual; row < shape_.first_inequality(); ++row) {
      const double size = std::abs(values[row]);
      const double within_knee = std::min(size, prices_[row] / 2);
      sum += within_knee * (2 * size - within_knee);
    }
    for (int row = shape_.first_inequality(); row < shape_.first_equality(); ++row) {
      sum -= prices_[row] * std::min(values[row], 0.0);
    }
    for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
      sum += prices_[row] * std::abs(values[row]);
    }
    return sum;
  }

 private:
  Shape shape_;
  Eigen::VectorXd prices_;
};

template <int N>
class Sqp final : public Solver {
 public:
  explicit Sqp(const Shape& shape)
      : shape_(shape),
        qp_(shape),
        judge_(make_judge(shape)),
        merit_(shape),
        trial_(shape),
        slopes_(shape.rows()),
        earlier_values_(shape.rows()) {
    curvature_.setZero(shape.width(), shape.width());
    for (Vector* vector : {&line_, &bend_, &move_, &secant_, &product_}) {
      vector->setZero(shape.width());
    }
  }

  Summary solve(const Problem& problem, Point& point, const Settings& settings) override {
    start(problem, point, settings);
    Summary summary;
    summary.status = iterate(problem, point, settings, summary);
    return summary;
  }

 private:
  using Vector = typename DenseQp<N>::Vector;
  using Matrix = typename DenseQp<N>::Matrix;

  void start(const Problem& problem, Point& point, const Settings& settings) {
    point.x = point.x.cwiseMax(problem.lower).cwiseMin(problem.upper);
    problem.evaluate(point);
    earlier_values_ = point.values;
    merit_.reset();
    if (!settings.resume) {
      curvature_.setZero();
      qp_.forget();
      damping_ = 0.1;
      level_ = cost_level(problem, problem.cost(point)) * 0.1;
    }
  }

  Status iterate(const Problem& problem, Point& point, const Settings& settings, Summary& summary) {
    const Tolerances& tolerances = settings.tolerances;
    int blocked = 0;
    double length = 0;
    double optimality = std::numeric_limits<double>::infinity();
    for (;; ++summary.iterations) {
      summary.cost = problem.cost(point);
      const double violation = problem.violation(point);
      if (!std::isfinite(violation)) {
        return Status::stalled;
      }
      if (settings.log != nullptr && summary.iterations > 0) {
        (*settings.log)({"sqp", summary.iterations, summary.cost, violation, optimality, length});
      }
      if (!settings.rough && violation <= tolerances.violation &&
          optimality <= std::sqrt(tolerances.optimality) &&
          judge_->assess(problem, point).meets(tolerances)) {
        return Status::converged;
      }
      if (summary.iterations >= settings.max_iterations) {
        return Status::out_of_iterations;
      }
      const double progress = find_step(problem, point);
      blocked = progress < 1 ? blocked + 1 : 0;
      if (progress < 0 || blocked > 8) {
        return violation > tolerances.violation ? Status::infeasible : Status::stalled;
      }
      const double aim = read_step(point);
      const double gain = qp_.gain(problem, point);
      level_ = cost_level(problem, aim);
      optimality = gain / level_;
      if (settings.rough && progress == 1) {
        if (violation <= tolerances.violation && optimality <= tolerances.optimality) {
          point.x += qp_.step();
          summary.cost = aim;
          ++summary.iterations;
          return Status::converged;
        }
        if (summary.iterations >= 2 && aim - 10 * gain > settings.cutoff) {
          return Status::cut_off;
        }
      }
      merit_.reprice(slopes_, summary.iterations < 20 ? 0.3 : 0.9);
      length = search_line(problem, point, gain, summary.iterations < 12);
      if (length == 0) {
        if (!settings.rough && judge_->assess(problem, point).meets(tolerances)) {
          return Status::converged;
        }
        return violation > tolerances.violation && blocked > 0 ? Status::infeasible
                                                               : Status::stalled;
      }
      learn_curvature(point);
      damping_ =
          length == 1 ? std::max(damping_ * 0.4, 1e-6) : std::min(std::max(damping_, 0.1) * 2, 1e3);
      earlier_values_ = point.values;
      std::swap(point, trial_);
    }
  }

  /// Builds and factors a convex model. The Lagrangian's curvature need only be positive along the
  /// active constraints, so they are stiffened, which does not move a step that keeps to them.
  bool convexify(const Problem& problem, const Point& point) {
    qp_.set_gauss_newton(point);
    qp_.damp(problem, damping_ * level_);
    const auto stiffen = [&](int row) {
      const double size =
          gradient_of<N>(point, row).cwiseProduct(column<N>(problem.reach)).squaredNorm();
      qp_.penalise(point, row, 10 * level_ / (size + 1e-12));
    };
    for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
      stiffen(row);
    }
    qp_.hessian += curvature_;
    if (qp_.factor()) {
      return true;
    }
    bool stiffened = false;
    for (const int id : qp_.active()) {
      if (id < shape_.first_equality()) {
        stiffen(id);
        stiffened = true;
      } else if (id >= shape_.rows()) {
        const int k = (id - shape_.rows()) % shape_.width();
        qp_.hessian(k, k) += 10 * level_ / (problem.reach[k] * problem.reach[k]);
        stiffened = true;
      }
    }
    if (stiffened && qp_.factor()) {
      return true;
    }
    for (const double dropped : {0.5, 1.0}) {
      qp_.hessian -= dropped * curvature_;
      curvature_ *= 1 - dropped;
      if (qp_.factor()) {
        return true;
      }
    }
    return false;
  }

  /// Returns the share of the violation that the step removes, or a negative number without a step.
  double find_step(const Problem& problem, const Point& point) {
    if (!convexify(problem, point)) {
      return -1;
    }
    for (const double progress : {1.0, 0.3, 0.05, 0.0}) {
      if (qp_.solve(problem, point, progress)) {
        return progress;
      }
    }
    return -1;
  }

  /// Sets the Lagrangian's slopes by each row, and returns the cost that the step aims at.
  double read_step(const Point& point) {
    slopes_ = -qp_.multipliers().head(shape_.rows());
    slopes_[Shape::plain_cost] = 1;
    const auto after_step = [&](int row) {
      return point.values[row] + gradient_of<N>(point, row).dot(qp_.step());
    };
    double aim = after_step(Shape::plain_cost);
    for (int row = Shape::first_residual; row < shape_.first_inequality(); ++row) {
      const double residual = after_step(row);
      slopes_[row] = 2 * residual;
      aim += residual * residual;
    }
    return aim;
  }

  /// Leaves the next iterate in `trial_`, and returns the share of the step taken; 0 on failure.
  /// It need only beat the worse of the last two iterates, and a `bold` first trial not even that:
  /// the constraints' curvature raises the merit for one iteration, and the next one mends it.
  double search_line(const Problem& problem, Point& point, double gain, bool bold) {
    const double here = merit_(point.values);
    const double to_beat = std::max(here, merit_(earlier_values_)) + 1e-14 * level_;
    line_ = qp_.step();
    bend_.setZero();
    const double stride = line_.cwiseQuotient(column<N>(problem.reach)).cwiseAbs().maxCoeff();
    double length = std::min(1.0, 1.0 / stride);
    for (int trials = 0; trials < 12; ++trials) {
      move_ = (column<N>(point.x) + length * (line_ + length * bend_))
                  .cwiseMax(column<N>(problem.lower))
                  .cwiseMin(column<N>(problem.upper));
      Eigen::Map<Vector>(trial_.x.data(), move_.size()) = move_;
      move_ -= column<N>(point.x);
      problem.evaluate(trial_);
      const double there = merit_(trial_.values);
      if (there <= to_beat + (bold && trials == 0 ? 30 : -1e-4 * length) * gain) {
        return length;
      }
      if (trials == 0 && 1 && std::isfinite(there) && bend_line(problem, point, length)) {
        continue;
      }
      // The minimum of the parabola that starts down at the model's slope.
      const double fall = 2 * gain * length;
      const double shrink = fall / (2 * (there - here + fall));
      length *= shrink > 0.3 ? std::min(shrink, 0.5) : 0.3;
    }
    return 0;
  }

  /// The second-order correction: solves for the step again with each row shifted by the error that
  /// its linearisation made at the trial, and bends the line towards that step.
  bool bend_line(const Problem& problem, Point& point, double length) {
    for (int row = 0; row < shape_.rows(); ++row) {
      const double predicted = point.values[row] + gradient_of<N>(point, row).dot(move_);
      trial_.values[row] = point.values[row] + (trial_.values[row] - predicted) / length;
    }
    point.values.swap(trial_.values);
    const bool solved = convexify(problem, point) && qp_.solve(problem, point, 1);
    point.values.swap(trial_.values);
    const auto size = [&](const auto& step) {
      return step.cwiseQuotient(column<N>(problem.reach)).squaredNorm();
    };
    if (!solved || size(qp_.step() - line_) > 0.25 * size(line_)) {
      return false;
    }
    bend_ = (qp_.step() - line_) / length;
    return true;
  }

  /// A symmetric rank-one update of the part of the Lagrangian's Hessian that Gauss-Newton omits.
  void learn_curvature(const Point& point) {
    secant_.setZero();
    for (int row = 0; row < shape_.rows(); ++row) {
      if (slopes_[row] != 0) {
        secant_ += (gradient_of<N>(trial_, row) - gradient_of<N>(point, row)) * slopes_[row];
      }
    }
    DenseQp<N>::multiply(curvature_, move_, product_);
    secant_ -= product_;
    const double along = secant_.dot(move_);
    if (along * along > 1e-3 * secant_.squaredNorm() * move_.squaredNorm()) {
      add_outer(curvature_, 1 / along, secant_);
    }
  }

  Shape shape_;
  DenseQp<N> qp_;
  std::unique_ptr<Judge> judge_;
  Merit merit_;
  Point trial_;
  Eigen::VectorXd slopes_;
  Eigen::VectorXd earlier_values_;
  Matrix curvature_;
  Vector line_;
  Vector bend_;
  Vector move_;
  Vector secant_;
  Vector product_;
  double damping_ = 0;  ///< Levenberg's, as a share of `level_`.
  double level_ = 0;    ///< The size of the cost near the solution.
};

}  // namespace

std::unique_ptr<Solver> make_sqp(const Shape& shape) {
  if (shape.width() == small_width) {
    return std::make_unique<Sqp<small_width>>(shape);
  }
  return std::make_unique<Sqp<Eigen::Dynamic>>(shape);
}

}  // namespace ttserve::nlp
