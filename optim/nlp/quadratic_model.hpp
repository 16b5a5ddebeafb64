#pragma once

#include <initializer_list>

#include "optim/nlp/dense_qp.hpp"

namespace ttserve::nlp {

/// An SQP's model of the Lagrangian. Its Hessian is that of Gauss-Newton, plus Levenberg's damping,
/// plus a secant estimate of the second derivatives that Gauss-Newton leaves out: the structured
/// secant method of Dennis, Gay and Welsch (1981). "N&W" is Nocedal and Wright, Numerical
/// Optimization, 2nd edition. Lengths are measured in the problem's reaches.
template <class Subproblem>
class QuadraticModel {
 public:
  using Vector = typename Subproblem::Vector;

  explicit QuadraticModel(const Shape& shape)
      : qp(shape),
        shape_(shape),
        error_(Vector::Zero(shape.width())),
        scaled_step_(Vector::Zero(shape.width())) {}

  Subproblem qp;

  /// Builds and factors a convex model, with `damping` as a share of `cost_level`.
  ///
  /// The Lagrangian's Hessian need only be positive along the active constraints. So their squares
  /// are added, as in an augmented Lagrangian (N&W, theorem 17.5), which does not move a step that
  /// keeps to them. If that is not enough, the secant term is scaled down.
  [[nodiscard]] bool build(const Problem& problem, const Point& point, double damping,
                           double cost_level) {
    qp.set_gauss_newton(point);
    qp.damp(problem, damping * cost_level);
    qp.add_secant_term();
    for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
      augment(problem, point, row, mild_penalty * cost_level);
    }
    if (qp.factor()) {
      return true;
    }
    for (const double penalty : {mild_penalty, stiff_penalty}) {
      for (const int id : qp.active()) {
        augment(problem, point, id, penalty * cost_level);
      }
      if (qp.factor()) {
        return true;
      }
    }
    for (const double share : {0.5, 1.0}) {
      qp.drop_secant_term(share);
      if (qp.factor()) {
        return true;
      }
    }
    return false;
  }

  /// Makes the secant term match the change of the rows' gradients over a step, each weighted by
  /// the Lagrangian's slope by that row. It takes the symmetric rank-one formula (N&W 6.2), or
  /// Powell's symmetric Broyden formula (1970) where the first would divide by little.
  void update(const Problem& problem, const Point& from, const Point& to, const Vector& step,
              const Eigen::VectorXd& row_slopes) {
    qp.secant_times(step, error_);
    error_ = -error_;
    for (int row = 0; row < shape_.rows(); ++row) {
      if (row_slopes[row] != 0) {
        qp.add_change(from, to, row, row_slopes[row], error_);
      }
    }
    const auto reach = column<Subproblem::width>(problem.reach);
    scaled_step_ = step.cwiseQuotient(reach.cwiseAbs2());
    const double squared_length = scaled_step_.dot(step);
    if (squared_length < shortest_step * shortest_step) {
      return;
    }
    const double along = error_.dot(step);
    const double squared_error = error_.cwiseProduct(reach).squaredNorm();
    if (along * along > rank_one_squared_cosine * squared_error * squared_length) {
      qp.update_rank_one(1 / along, error_);
      return;
    }
    scaled_step_ /= squared_length;
    error_ -= scaled_step_ * (along / 2);
    qp.update_rank_two(error_, scaled_step_);
  }

 private:
  // The curvature that a penalty adds across its constraint, in cost levels per squared reach.
  static constexpr double mild_penalty = 10;
  static constexpr double stiff_penalty = 1000;
  /// Below this, the change of the gradients is rounding.
  static constexpr double shortest_step = 1e-12;
  /// The rank-one formula needs at least this between the step and the secant equation's error.
  static constexpr double rank_one_squared_cosine = 0.02;

  void augment(const Problem& problem, const Point& point, int id, double penalty) {
    constexpr double least_squared_size = 1e-12;
    if (id < shape_.rows()) {
      qp.penalise(point, id, penalty / (qp.squared_size(problem, point, id) + least_squared_size));
    } else {
      const int k = (id - shape_.rows()) % shape_.width();
      qp.add_to_diagonal(k, penalty / (problem.reach[k] * problem.reach[k]));
    }
  }

  Shape shape_;
  Vector error_;  ///< Of the secant equation: y − B s.
  Vector scaled_step_;
};

}  // namespace ttserve::nlp
