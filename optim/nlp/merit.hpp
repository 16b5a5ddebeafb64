#pragma once

#include "optim/nlp/problem.hpp"

namespace ttserve::nlp {

/// The l1 penalty function of a line search (Han 1977): the cost, and each violation times a
/// penalty above its multiplier. A residual counts as a square only up to a knee just above the
/// size that the step aims at, and linearly beyond (Huber's loss). A stiff residual thus acts like
/// a constraint, and a step may cut across its curved valley.
class Merit {
 public:
  explicit Merit(const Shape& shape) : shape_(shape), penalties_(shape.rows()) {}

  void reset() { penalties_.setZero(); }

  /// `slopes` are those of the Lagrangian by each row. A penalty rises at once, and keeps the share
  /// `memory` of what it could fall (Powell 1978).
  void reprice(const Eigen::VectorXd& slopes, double memory) {
    constexpr double markup = 1.2;
    const auto needed = markup * slopes.cwiseAbs();
    penalties_ = needed.cwiseMax(memory * penalties_ + (1 - memory) * needed);
  }

  [[nodiscard]] double operator()(const Eigen::VectorXd& values) const {
    const auto rows = [](const Eigen::VectorXd& all, int first, int count) {
      return all.segment(first, count).array();
    };
    const int residuals = Shape::first_residual;
    const int inequalities = shape_.first_inequality();
    const int equalities = shape_.first_equality();
    const auto size = rows(values, residuals, shape_.residuals).abs();
    const auto within_knee = size.min(rows(penalties_, residuals, shape_.residuals) / 2);
    const auto shortfall = rows(values, inequalities, shape_.inequalities).min(0.0);
    const auto gap = rows(values, equalities, shape_.equalities).abs();
    return values[Shape::plain_cost] + (within_knee * (2 * size - within_knee)).sum() -
           (rows(penalties_, inequalities, shape_.inequalities) * shortfall).sum() +
           (rows(penalties_, equalities, shape_.equalities) * gap).sum();
  }

 private:
  Shape shape_;
  Eigen::VectorXd penalties_;
};

}  // namespace ttserve::nlp
