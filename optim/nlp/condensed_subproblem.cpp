#include "optim/nlp/condensed_subproblem.hpp"

#include <cmath>
#include <stdexcept>

namespace ttserve::nlp {
namespace {

/// More than a solve has iterations by default. A longer one starts its secant term anew.
constexpr int most_secant_updates = 128;

Shape without_lifted(const Shape& shape) {
  return {.variables = shape.variables - shape.lifted,
          .residuals = shape.residuals,
          .inequalities = shape.inequalities,
          .equalities = shape.equalities - shape.lifted};
}

}  // namespace

CondensedSubproblem::CondensedSubproblem(const Shape& shape)
    : shape_(shape),
      small_shape_(without_lifted(shape)),
      weights_(shape.rows()),
      secant_left_(shape.variables, most_secant_updates),
      secant_right_(shape.variables, most_secant_updates),
      small_point_(small_shape_),
      small_qp_(small_shape_),
      multipliers_(Vector::Zero(shape.multipliers())) {
  for (Vector* vector : {&diagonal_, &closing_, &step_, &curved_step_, &model_slope_}) {
    vector->setZero(shape.variables);
  }
  basis_.setIdentity(small_width, shape.variables);
  active_.reserve(shape.variables + small_width);
}

void CondensedSubproblem::restart(const Problem& problem) {
  if (std::ssize(problem.sparsity) != shape_.rows()) {
    throw std::logic_error("a problem with lifted variables must set its sparsity");
  }
  problem_ = &problem;
  updates_ = 0;
  small_qp_.forget();
  active_.clear();
}

double CondensedSubproblem::slope(const Point& point, int row, const Vector& direction) const {
  double sum = 0;
  for (const int k : problem_->sparsity[row]) {
    sum += point.gradients(k, row) * direction[k];
  }
  return sum;
}

double CondensedSubproblem::squared_size(const Problem& problem, const Point& point,
                                         int row) const {
  double sum = 0;
  for (const int k : problem_->sparsity[row]) {
    const double change = point.gradients(k, row) * problem.reach[k];
    sum += change * change;
  }
  return sum;
}

void CondensedSubproblem::add_change(const Point& from, const Point& to, int row, double factor,
                                     Vector& sum) const {
  for (const int k : problem_->sparsity[row]) {
    sum[k] += (to.gradients(k, row) - from.gradients(k, row)) * factor;
  }
}

void CondensedSubproblem::add_gradient(int row, double factor, Vector& sum) const {
  for (const int k : problem_->sparsity[row]) {
    sum[k] += point_->gradients(k, row) * factor;
  }
}

void CondensedSubproblem::set_gauss_newton(const Point& point) {
  point_ = &point;
  diagonal_.setZero();
  weights_.setZero();
  weights_.segment(Shape::first_residual, shape_.residuals).setConstant(2);
  with_secant_term_ = false;

  const auto condensed_gradient = [&](int row) {
    SmallVector sum = SmallVector::Zero();
    for (const int k : problem_->sparsity[row]) {
      sum += basis_.col(k) * point.gradients(k, row);
    }
    return sum;
  };
  // Forward substitution. A variable's own entries are zero while its row is summed.
  for (int k = small_shape_.variables; k < shape_.variables; ++k) {
    const int row = defining_row(k);
    const double scale = -1 / point.gradients(k, row);
    basis_.col(k).setZero();
    closing_[k] = 0;
    basis_.col(k) = condensed_gradient(row) * scale;
    closing_[k] = (point.values[row] + slope(point, row, closing_)) * scale;
  }
  for (int row = 0; row < small_shape_.rows(); ++row) {
    small_point_.gradients.col(row) = condensed_gradient(row);
  }
}

void CondensedSubproblem::damp(const Problem& problem, double weight) {
  diagonal_.array() += weight / problem.reach.array().square();
}

void CondensedSubproblem::secant_times(const Vector& vector, Vector& product) const {
  product.setZero();
  for (int k = 0; k < updates_; ++k) {
    const auto left = secant_left_.col(k);
    const auto right = secant_right_.col(k);
    product += left * right.dot(vector) + right * left.dot(vector);
  }
}

void CondensedSubproblem::update_rank_one(double factor, const Vector& a) {
  update_rank_two(a, a);
  secant_left_.col(updates_ - 1) *= factor / 2;
}

void CondensedSubproblem::update_rank_two(const Vector& a, const Vector& b) {
  updates_ %= most_secant_updates;
  secant_left_.col(updates_) = a;
  secant_right_.col(updates_) = b;
  ++updates_;
}

bool CondensedSubproblem::factor() {
  auto& hessian = small_qp_.hessian;
  hessian.setZero();
  hessian.diagonal().tail(small_width - small_shape_.variables).setOnes();  // The padding.
  for (int k = 0; k < shape_.variables; ++k) {
    add_outer(hessian, diagonal_[k], basis_.col(k));
  }
  // The defining rows do not change along the basis, so their weights add nothing.
  for (int row = 0; row < small_shape_.rows(); ++row) {
    if (weights_[row] != 0) {
      add_outer(hessian, weights_[row], gradient_of<small_width>(small_point_, row));
    }
  }
  for (int k = 0; with_secant_term_ && k < updates_; ++k) {
    const SmallVector left = basis_ * secant_left_.col(k);
    const SmallVector right = basis_ * secant_right_.col(k);
    hessian += left.lazyProduct(right.transpose()) + right.lazyProduct(left.transpose());
  }
  return small_qp_.factor();
}

void CondensedSubproblem::set_model_slope() {
  secant_times(step_, curved_step_);
  curved_step_ = curved_step_ * (with_secant_term_ ? 1.0 : 0.0) + diagonal_.cwiseProduct(step_);
  model_slope_.setZero();
  add_gradient(Shape::plain_cost, 1, model_slope_);
  for (int row = 0; row < shape_.rows(); ++row) {
    if (weights_[row] != 0) {
      add_gradient(row, weights_[row] * slope(*point_, row, step_), curved_step_);
      add_gradient(row, weights_[row] * point_->values[row], model_slope_);
    }
  }
  model_slope_ += curved_step_;
}

bool CondensedSubproblem::solve(const Problem& problem, const Point& point, double progress) {
  step_ = progress * closing_;
  set_model_slope();
  small_qp_.gradient.noalias() = basis_ * model_slope_;
  for (int row = shape_.first_inequality(); row < small_shape_.rows(); ++row) {
    const double value = point.values[row];
    const bool is_gap = value < 0 || row >= shape_.first_equality();
    small_point_.values[row] = (is_gap ? progress * value : value) + slope(point, row, step_);
  }
  const int free = small_shape_.variables;
  SmallVector lowest = SmallVector::Zero();
  SmallVector highest = SmallVector::Zero();
  lowest.head(free) = (problem.lower - point.x).head(free);
  highest.head(free) = (problem.upper - point.x).head(free);
  const bool solved = small_qp_.solve_within(lowest, highest, small_point_, 1);
  step_ += basis_.transpose().lazyProduct(small_qp_.step());
  expand_multipliers(problem);
  return solved && std::isfinite(step_.sum());
}

/// Those of the defining rows follow from stationarity, by backward substitution.
void CondensedSubproblem::expand_multipliers(const Problem& problem) {
  set_model_slope();
  multipliers_.setZero();
  active_.clear();
  bound_gain_ = 0;
  for (const int small_id : small_qp_.active()) {
    const double multiplier = small_qp_.multipliers()[small_id];
    int id = small_id;
    if (small_id < small_shape_.rows()) {
      add_gradient(id, -multiplier, model_slope_);
    } else {
      const bool upper = small_id >= small_shape_.upper_bound(0);
      const int k = (small_id - small_shape_.rows()) % small_width;
      id = upper ? shape_.upper_bound(k) : shape_.lower_bound(k);
      bound_gain_ +=
          std::abs(multiplier * ((upper ? problem.upper : problem.lower)[k] - point_->x[k]));
    }
    multipliers_[id] = multiplier;
    active_.push_back(id);
  }
  for (int k = shape_.variables - 1; k >= small_shape_.variables; --k) {
    const int row = defining_row(k);
    multipliers_[row] = model_slope_[k] / point_->gradients(k, row);
    add_gradient(row, -multipliers_[row], model_slope_);
    active_.push_back(row);
  }
}

double CondensedSubproblem::gain(const Point& point) const {
  return step_.dot(curved_step_) / 2 + bound_gain_ +
         multipliers_.head(shape_.rows()).cwiseProduct(point.values).cwiseAbs().sum();
}

}  // namespace ttserve::nlp
