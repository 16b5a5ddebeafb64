#include "optim/nlp/problem.hpp"

#include <cmath>
#include <limits>

namespace ttserve::nlp {

Problem::Problem(const Shape& size)
    : shape(size),
      lower(Eigen::VectorXd::Constant(size.width(), -std::numeric_limits<double>::infinity())),
      upper(-lower),
      reach(Eigen::VectorXd::Ones(size.width())) {
  const int padding = size.width() - size.variables;
  lower.tail(padding).setZero();
  upper.tail(padding).setZero();
}

void Problem::find_sparsity() {
  constexpr double unwritten = std::numeric_limits<double>::max();
  Point point(shape);
  point.gradients.setConstant(unwritten);
  evaluate(point);
  sparsity.assign(shape.rows(), {});
  for (int row = 0; row < shape.rows(); ++row) {
    for (int k = 0; k < shape.variables; ++k) {
      if (point.gradients(k, row) != unwritten) {
        sparsity[row].push_back(k);
      }
    }
  }
}

double Problem::cost(const Point& point) const {
  return point.values[Shape::plain_cost] +
         point.values.segment(Shape::first_residual, shape.residuals).squaredNorm();
}

double Problem::violation(const Point& point) const {
  if (!std::isfinite(point.values.sum())) {
    return std::numeric_limits<double>::infinity();
  }
  double largest = 0;
  for (int row = shape.first_inequality(); row < shape.first_equality(); ++row) {
    largest = std::max(largest, -point.values[row]);
  }
  for (int row = shape.first_equality(); row < shape.rows(); ++row) {
    largest = std::max(largest, std::abs(point.values[row]));
  }
  return largest;
}

}  // namespace ttserve::nlp
