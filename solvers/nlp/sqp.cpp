#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "solvers/nlp/dense_qp.hpp"
#include "solvers/nlp/judge.hpp"
#include "solvers/nlp/merit.hpp"
#include "solvers/nlp/solver.hpp"

namespace ttserve::nlp {
namespace {

/// Early iterations take nearly any step, which is fastest. Later ones insist on progress, which is
/// safe.
constexpr int bold_iterations = 12;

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
  using Vector = typename DenseQp<N>::Vector;
  using Matrix = typename DenseQp<N>::Matrix;

  void start(const Problem& problem, Point& point) {
    point.x = point.x.cwiseMax(problem.lower).cwiseMin(problem.upper);
    evaluate(problem, point);
    earlier_values_ = point.values;
    merit_.reset();
    radius_ = 1;
    blocked_ = 0;
    optimality_ = std::numeric_limits<double>::infinity();

    curvature_.setZero();
    qp_.forget();
    damping_ = 0.1;
    level_ = 0.1 * cost_level(problem, problem.cost(point));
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
                       violation, optimality_, length_});
    }
    const bool feasible = violation <= tolerances.violation;
    const auto solved_or = [&](std::optional<Status> otherwise) -> std::optional<Status> {
      const bool solved = feasible && !settings.rough && !sketching_ &&
                          judge_->assess(problem, point).meets(tolerances);
      return solved ? Status::converged : otherwise;
    };
    if (summary.iterations >= settings.max_iterations) {
      return solved_or(Status::out_of_iterations);
    }
    if (optimality_ * optimality_ <= tolerances.optimality && solved_or({})) {
      return Status::converged;
    }
    if (!std::isfinite(violation) || !find_step(problem, point)) {
      return solved_or(feasible ? Status::stalled : Status::infeasible);
    }
    const double aim = read_step(point);
    const double gain = qp_.gain(point);
    level_ = cost_level(problem, aim);
    optimality_ = gain / level_;
    if (settings.rough && blocked_ == 0) {
      if (feasible && optimality_ <= tolerances.optimality) {
        point.x += qp_.step();
        summary.cost = aim;
        ++summary.iterations;
        return Status::converged;
      }
      if (summary.iterations >= 2 && aim - 5 * gain > settings.cutoff) {
        return Status::cut_off;
      }
    }
    if (!advance(problem, point, gain, summary.iterations)) {
      return solved_or(blocked_ > 0 ? Status::infeasible : Status::stalled);
    }
    ++summary.iterations;
    return {};
  }

  /// Where the linearised constraints contradict each other, a step removes only a part of the
  /// violation. False when that goes on for long.
  bool find_step(const Problem& problem, const Point& point) {
    if (!convexify(problem, point)) {
      return false;
    }
    if (qp_.solve(problem, point, 1)) {
      blocked_ = 0;
      return true;
    }
    for (const double progress : {0.3, 0.05, 0.0}) {
      if (qp_.solve(problem, point, progress)) {
        blocked_ += progress > 0 ? 1 : 3;
        return blocked_ <= 8;
      }
    }
    return false;
  }

  /// Builds and factors a convex model. The Lagrangian's curvature need only be positive along the
  /// active constraints, so they are stiffened, which does not move a step that keeps to them.
  bool convexify(const Problem& problem, const Point& point) {
    qp_.set_gauss_newton(point);
    qp_.damp(problem, damping_ * level_);
    qp_.hessian += curvature_;
    for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
      stiffen(problem, point, row, 10 * level_);
    }
    if (qp_.factor()) {
      return true;
    }
    for (const double stiffness : {10.0, 1000.0}) {
      for (const int id : qp_.active()) {
        stiffen(problem, point, id, stiffness * level_);
      }
      if (qp_.factor()) {
        return true;
      }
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

  void stiffen(const Problem& problem, const Point& point, int id, double stiffness) {
    const auto reach = column<N>(problem.reach);
    if (id < shape_.rows()) {
      const double size = gradient_of<N>(point, id).cwiseProduct(reach).squaredNorm();
      qp_.penalise(point, id, stiffness / (size + 1e-12));
    } else {
      const int k = (id - shape_.rows()) % shape_.width();
      qp_.hessian(k, k) += stiffness / (reach[k] * reach[k]);
    }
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

  bool advance(const Problem& problem, Point& point, double gain, int iteration) {
    const bool bold = iteration < bold_iterations;
    merit_.reprice(slopes_, bold ? 0.3 : 0.8);
    line_ = qp_.step();
    stride_ = line_.cwiseQuotient(column<N>(problem.reach)).cwiseAbs().maxCoeff();
    const double room = bold ? 30 * gain : 0;
    // The sketch ends with the long steps. Its merits say nothing about those of the real problem.
    const bool sketch_ends = sketching_ && (stride_ < 0.3 || iteration + 3 >= bold_iterations);
    sketching_ = sketching_ && !sketch_ends;
    if (!search_line(problem, point, gain,
                     sketch_ends ? std::numeric_limits<double>::max() : room)) {
      return false;
    }
    learn_curvature(problem, point);
    damping_ =
        length_ == 1 ? std::max(0.4 * damping_, 1e-6) : std::clamp(2 * damping_, 0.2, 1000.0);
    earlier_values_ = point.values;
    std::swap(point, trial_);
    return true;
  }

  /// Leaves the next iterate in `trial_`. It need only beat the worse of the last two iterates, and
  /// the first trial gets `room` above that: the constraints' curvature raises the merit for one
  /// iteration, and the next one mends it.
  bool search_line(const Problem& problem, Point& point, double gain, double room) {
    const double here = merit_(point.values);
    bend_.setZero();
    length_ = std::min(1.0, radius_ / stride_);
    for (int trials = 0; trials < 12; ++trials) {
      const double there = try_length(problem, point);
      const double leeway = (trials == 0 ? room : 0) - 1e-4 * length_ * gain + 1e-14 * level_;
      if (there <= here + leeway || there <= merit_(earlier_values_) + leeway) {
        const bool long_step = 2 * length_ * stride_ > radius_;
        radius_ = there <= here ? std::min(1.2 * radius_, 1.0) : long_step ? radius_ / 2 : radius_;
        return true;
      }
      if (trials > 0 || !std::isfinite(there) || !bend_line(problem, point)) {
        // The minimum of the parabola that starts down at the model's slope.
        const double fall = 2 * gain * length_;
        const double shrink = fall / (2 * (there - here + fall));
        length_ *= shrink > 0.3 ? std::min(shrink, 0.5) : 0.3;
      }
    }
    return false;
  }

  double try_length(const Problem& problem, const Point& point) {
    move_ = (column<N>(point.x) + length_ * (line_ + length_ * bend_))
                .cwiseMax(column<N>(problem.lower))
                .cwiseMin(column<N>(problem.upper));
    Eigen::Map<Vector>(trial_.x.data(), move_.size()) = move_;
    move_ -= column<N>(point.x);
    evaluate(problem, trial_);
    return std::isfinite(trial_.values.sum()) ? merit_(trial_.values)
                                              : std::numeric_limits<double>::infinity();
  }

  /// The second-order correction: solves for the step again with each row shifted by the error that
  /// its linearisation made at the trial, and bends the line towards that step.
  bool bend_line(const Problem& problem, Point& point) {
    for (int row = 0; row < shape_.rows(); ++row) {
      const double predicted = point.values[row] + gradient_of<N>(point, row).dot(move_);
      trial_.values[row] = point.values[row] + (trial_.values[row] - predicted) / length_;
    }
    point.values.swap(trial_.values);
    const bool solved = convexify(problem, point) && qp_.solve(problem, point, 1);
    point.values.swap(trial_.values);
    const auto size = [&](const auto& step) {
      return step.cwiseQuotient(column<N>(problem.reach)).norm();
    };
    if (!solved || size(qp_.step() - line_) > size(line_) / 2) {
      return false;
    }
    bend_ = (qp_.step() - line_) / length_;
    return true;
  }

  /// Updates the part of the Lagrangian's Hessian that Gauss-Newton omits: by the symmetric
  /// rank-one formula, or by Powell's symmetric Broyden formula where the first would divide by
  /// little.
  void learn_curvature(const Problem& problem, const Point& point) {
    DenseQp<N>::multiply(curvature_, move_, product_);
    secant_ = -product_;
    for (int row = 0; row < shape_.rows(); ++row) {
      if (slopes_[row] != 0) {
        secant_ += (gradient_of<N>(trial_, row) - gradient_of<N>(point, row)) * slopes_[row];
      }
    }
    const auto reach = column<N>(problem.reach);
    product_ = move_.cwiseQuotient(reach.cwiseAbs2());
    const double distance = product_.dot(move_);
    const double along = secant_.dot(move_);
    if (distance < 1e-24) {
      return;
    }
    if (along * along > 0.02 * secant_.cwiseProduct(reach).squaredNorm() * distance) {
      add_outer(curvature_, 1 / along, secant_);
      return;
    }
    product_ /= distance;
    secant_ -= product_ * (along / 2);
    for (int k = 0; k < curvature_.cols(); ++k) {
      curvature_.col(k) += secant_ * product_[k] + product_ * secant_[k];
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
  bool sketching_ = false;
  double level_ = 0;       ///< The size of the cost near the solution.
  double damping_ = 0;     ///< Levenberg's, as a share of `level_`.
  double radius_ = 0;      ///< The longest step, in reaches.
  double stride_ = 0;      ///< The step that was last proposed, in reaches.
  double length_ = 0;      ///< The share of the last step that was taken.
  double optimality_ = 0;  ///< The share of the cost that the last step was to gain.
  int blocked_ = 0;        ///< Grows while no step can meet the linearised constraints.
};

}  // namespace

std::unique_ptr<Solver> make_sqp(const Shape& shape) {
  if (shape.width() == small_width) {
    return std::make_unique<Sqp<small_width>>(shape);
  }
  return std::make_unique<Sqp<Eigen::Dynamic>>(shape);
}

}  // namespace ttserve::nlp
