#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>
#include <vector>

#include "optim/nlp/judge.hpp"
#include "optim/nlp/solver.hpp"

namespace ttserve::nlp {
namespace {

/// NLopt's return code and returned point are both unreliable, so neither is used: each iterate is
/// kept here, and the run ends at the first that the judge accepts.
class Slsqp final : public Solver {
 public:
  explicit Slsqp(const Shape& shape) : judge_(make_judge(shape)), x_(shape.variables) {}

  Summary solve(const Problem& problem, Point& point, const Settings& settings) override {
    problem_ = &problem;
    point_ = &point;
    settings_ = &settings;
    summary_ = {};
    point.x = point.x.cwiseMax(problem.lower).cwiseMin(problem.upper);
    problem.evaluate(point);
    summary_.cost = problem.cost(point);
    choose_rows();
    // A run that NLopt gives up often goes on well from where it is, with a fresh Hessian.
    constexpr int max_runs = 3;
    for (int runs = 0; runs < max_runs && summary_.status == Status::stalled; ++runs) {
      if (!std::isfinite(problem.violation(point))) {
        return summary_;
      }
      // SLSQP starts from a unit Hessian, and loses its digits on a cost that dwarfs it.
      constexpr double largest_first_cost = 100;
      constexpr double largest_later_cost = 0.1;
      const double largest_cost = runs == 0 ? largest_first_cost : largest_later_cost;
      scale_ = std::min(problem.cost_scale, largest_cost / cost_level(problem, summary_.cost));
      run();
    }
    if (summary_.status != Status::converged) {
      const Verdict verdict = judge_->assess(problem, point);
      if (verdict.meets(settings.tolerances)) {
        summary_.status = Status::converged;
      }
    }
    return summary_;
  }

 private:
  void choose_rows() {
    const Shape& shape = problem_->shape;
    inequalities_.clear();
    equalities_.clear();
    for (int row = shape.first_inequality(); row < shape.rows(); ++row) {
      if (point_->values[row] != switched_off) {
        (row < shape.first_equality() ? inequalities_ : equalities_).push_back(row);
      }
    }
  }

  void run() {
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> owner(
        nlopt_create(NLOPT_LD_SLSQP, x_.size()), nlopt_destroy);
    if (!owner) {
      throw std::bad_alloc();
    }
    nlopt_ = owner.get();
    nlopt_set_lower_bounds(nlopt_, problem_->lower.data());
    nlopt_set_upper_bounds(nlopt_, problem_->upper.data());
    nlopt_set_min_objective(nlopt_, cost_callback, this);
    nlopt_add_inequality_mconstraint(nlopt_, inequalities_.size(), rows_callback<false>, this,
                                     nullptr);
    nlopt_add_equality_mconstraint(nlopt_, equalities_.size(), rows_callback<true>, this, nullptr);
    constexpr int evaluations_per_iteration = 12;  // Its line search gives up after ten.
    nlopt_set_maxeval(nlopt_, evaluations_per_iteration * (settings_->max_iterations + 1));
    x_ = point_->x.head(x_.size());
    double ignored_cost = 0;
    nlopt_optimize(nlopt_, x_.data(), &ignored_cost);
  }

  static double cost_callback(unsigned size, const double* x, double* gradient, void* data) {
    auto& self = *static_cast<Slsqp*>(data);
    const Problem& problem = *self.problem_;
    const Point& point = *self.point_;
    self.visit(Eigen::Map<const Eigen::VectorXd>(x, size), gradient != nullptr);
    if (gradient != nullptr) {
      Eigen::Map<Eigen::VectorXd> slope(gradient, size);
      slope = point.gradients.col(Shape::plain_cost).head(size);
      for (int row = Shape::first_residual; row < problem.shape.first_inequality(); ++row) {
        slope += point.gradients.col(row).head(size) * (2 * point.values[row]);
      }
      slope *= self.scale_;
    }
    return self.summary_.cost * self.scale_;
  }

  /// NLopt calls this after the cost, at the same point. Its inequalities are ≤ 0.
  template <bool equalities>
  static void rows_callback(unsigned /*count*/, double* values, unsigned size, const double* /*x*/,
                            double* gradients, void* data) {
    const auto& self = *static_cast<const Slsqp*>(data);
    for (const int row : equalities ? self.equalities_ : self.inequalities_) {
      *values++ = -self.point_->values[row];
      if (gradients != nullptr) {
        Eigen::Map<Eigen::VectorXd>(gradients, size) = -self.point_->gradients.col(row).head(size);
        gradients += size;
      }
    }
  }

  /// NLopt does not count iterations, but only the first trial of each asks for gradients at a new
  /// point.
  void visit(const Eigen::Map<const Eigen::VectorXd>& x, bool with_gradients) {
    if (!x.allFinite()) {
      nlopt_force_stop(nlopt_);
      return;
    }
    if (x == point_->x.head(x.size())) {
      return;
    }
    const double last_cost = summary_.cost;
    point_->x.head(x.size()) = x;
    problem_->evaluate(*point_);
    summary_.cost = problem_->cost(*point_);
    if (with_gradients) {
      end_iteration(std::abs(summary_.cost - last_cost));
    }
  }

  void end_iteration(double cost_change) {
    constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
    const Tolerances& tolerances = settings_->tolerances;
    ++summary_.iterations;
    Verdict verdict{problem_->violation(*point_), unknown};
    // Judging takes time, so it waits until it has a chance to succeed.
    if (verdict.violation <= tolerances.violation &&
        cost_change <= std::sqrt(tolerances.optimality) * cost_level(*problem_, summary_.cost)) {
      verdict = judge_->assess(*problem_, *point_);
    }
    if (settings_->log != nullptr) {
      (*settings_->log)({"slsqp", summary_.iterations, summary_.cost, verdict.violation,
                         verdict.optimality, unknown});
    }
    if (verdict.meets(tolerances) || summary_.iterations >= settings_->max_iterations) {
      summary_.status = verdict.meets(tolerances) ? Status::converged : Status::out_of_iterations;
      nlopt_force_stop(nlopt_);
    }
  }

  std::unique_ptr<Judge> judge_;
  Eigen::VectorXd x_;
  std::vector<int> inequalities_;
  std::vector<int> equalities_;

  // Of the solve under way.
  const Problem* problem_ = nullptr;
  Point* point_ = nullptr;
  const Settings* settings_ = nullptr;
  nlopt_opt nlopt_ = nullptr;
  double scale_ = 1;
  Summary summary_;
};

}  // namespace

std::unique_ptr<Solver> make_slsqp(const Shape& shape) { return std::make_unique<Slsqp>(shape); }

}  // namespace ttserve::nlp
