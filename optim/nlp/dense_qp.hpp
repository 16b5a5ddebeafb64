#pragma once

#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "optim/nlp/problem.hpp"

namespace ttserve::nlp {

/// A vector of a problem, or one of its gradients, at the width that the kernel is compiled for.
template <int N>
Eigen::Map<const Eigen::Matrix<double, N, 1>> column(const Eigen::VectorXd& vector) {
  return {vector.data(), vector.size()};
}

template <int N>
Eigen::Map<const Eigen::Matrix<double, N, 1>> gradient_of(const Point& point, int row) {
  const Eigen::Index width = N == Eigen::Dynamic ? point.gradients.rows() : N;
  return {point.gradients.data() + row * width, width};
}

/// matrix += factor · vector · vectorᵀ
template <class Matrix, class Vector>
[[gnu::always_inline]] inline void add_outer(Matrix& matrix, double factor, const Vector& vector) {
  const int size = vector.size();
#pragma GCC unroll 8
  for (int k = 0; k < size; ++k) {
    matrix.col(k) += vector * (factor * vector[k]);
  }
}

/// The step of an SQP iteration: minimises ½ dᵀ·hessian·d + gradientᵀ·d within a problem's
/// linearised constraints, by the dual active-set method of Goldfarb and Idnani (1983). It keeps
/// their two operators as explicit matrices, so that all its work is on whole columns, which fill
/// the vector registers. N is the width, or Eigen::Dynamic.
template <int N>
class DenseQp {
 public:
  using Vector = Eigen::Matrix<double, N, 1>;
  using Matrix = Eigen::Matrix<double, N, N>;

  explicit DenseQp(const Shape& shape)
      : shape_(shape),
        multipliers_(Eigen::VectorXd::Zero(shape.multipliers())),
        active_(shape.width()),
        hints_(shape.width()) {
    const int width = shape.width();
    for (Matrix* matrix : {&hessian, &inverse_, &projected_, &duals_}) {
      matrix->setZero(width, width);
    }
    for (Vector* vector :
         {&gradient, &lowest_, &highest_, &step_, &normal_, &direction_, &shares_, &scratch_}) {
      vector->setZero(width);
    }
  }

  Matrix hessian;
  Vector gradient;

  void set_gauss_newton(const Point& point) {
    hessian.setZero();
    gradient = gradient_of<N>(point, Shape::plain_cost);
    for (int row = Shape::first_residual; row < shape_.first_inequality(); ++row) {
      penalise(point, row, 2);
    }
  }

  /// Adds ½ · weight · (the linearised row)² to the model.
  [[gnu::always_inline]] void penalise(const Point& point, int row, double weight) {
    scratch_ = gradient_of<N>(point, row);
    gradient += scratch_ * (weight * point.values[row]);
    add_outer(hessian, weight, scratch_);
  }

  /// Adds ½ · weight · |step / reach|² to the model.
  void damp(const Problem& problem, double weight) {
    scratch_ = weight / column<N>(problem.reach).array().square();
    hessian.diagonal() += scratch_;
  }

  /// Inverts the Hessian; false if it is not positive definite.
  [[nodiscard]] bool factor() {
    Matrix& rest = projected_;
    Matrix& conjugates = duals_;
    rest = hessian;
    conjugates.setIdentity();
    inverse_.setZero();
    const int size = step_.size();
#pragma GCC unroll 8
    for (int k = 0; k < size; ++k) {
      if (!(rest(k, k) > least_pivot_share * std::abs(hessian(k, k)))) {
        return false;
      }
      const double reciprocal = 1 / rest(k, k);
#pragma GCC unroll 8
      for (int j = k + 1; j < size; ++j) {
        const double share = rest(j, k) * reciprocal;
        rest.col(j) -= rest.col(k) * share;
        conjugates.col(j) -= conjugates.col(k) * share;
      }
#pragma GCC unroll 8
      for (int j = 0; j <= k; ++j) {
        inverse_.col(j) += conjugates.col(k) * (conjugates(j, k) * reciprocal);
      }
    }
    return true;
  }

  /// Asks the step to remove the share `progress` of each violation; false if none can.
  [[nodiscard]] bool solve(const Problem& problem, const Point& point, double progress) {
    return solve_within(column<N>(problem.lower) - column<N>(point.x),
                        column<N>(problem.upper) - column<N>(point.x), point, progress);
  }

  /// The same, given the bounds on the step.
  template <class Lowest, class Highest>
  [[nodiscard]] bool solve_within(const Lowest& lowest, const Highest& highest, const Point& point,
                                  double progress) {
    lowest_ = lowest;
    highest_ = highest;
    const Constraints constraints{point, progress};
    const int hint_count = keep_hints();
    projected_ = inverse_;
    multiply(inverse_, gradient, step_);
    step_ = -step_;
    for (int row = shape_.first_equality(); row < shape_.rows(); ++row) {
      if (!enforce(constraints, row)) {
        return false;
      }
    }
    for (const int hint : std::span(hints_).first(hint_count)) {
      if (slack(constraints, hint) < -rounding && !enforce(constraints, hint)) {
        return false;
      }
    }
    for (int round = 0; round < 2 * shape_.multipliers(); ++round) {
      const int worst = most_violated(constraints);
      if (worst < 0) {
        return std::isfinite(step_.sum());
      }
      if (!enforce(constraints, worst)) {
        return false;
      }
    }
    return false;
  }

  /// A solve tries the last active set first. This makes the next one independent of it.
  void forget() { active_count_ = 0; }

  [[nodiscard]] const Vector& step() const { return step_; }
  [[nodiscard]] const Eigen::VectorXd& multipliers() const { return multipliers_; }
  [[nodiscard]] std::span<const int> active() const {
    return std::span(active_).first(active_count_);
  }

  /// What the step is worth: its gain along the constraints, and the multipliers times the gaps.
  /// It is zero exactly where the first-order conditions hold.
  [[nodiscard]] double gain(const Point& point) {
    multiply(hessian, step_, scratch_);
    double sum = step_.dot(scratch_) / 2;
    for (const int id : active()) {
      sum += std::abs(multipliers_[id] * offset({point, 1}, id));
    }
    return sum;
  }

  template <class Input>
  [[gnu::always_inline]] static void multiply(const Matrix& matrix, const Input& input,
                                              Vector& product) {
    if constexpr (N == small_width) {
      // Summed as a tree, to shorten the chain of dependent additions.
      const auto pair = [&](int k) {
        return matrix.col(k) * input[k] + matrix.col(k + 1) * input[k + 1];
      };
      product = (pair(0) + pair(2)) + (pair(4) + pair(6));
    } else {
      product.setZero();
      for (int k = 0; k < matrix.cols(); ++k) {
        if (input[k] != 0) {
          product += matrix.col(k) * input[k];
        }
      }
    }
  }

 private:
  struct Constraints {
    const Point& point;
    double progress;
  };

  static constexpr double rounding = 1e-11;
  // A pivot, or the curvature along a new constraint, that has shrunk below this share of its first
  // size is rounding.
  static constexpr double least_pivot_share = 1e-14;
  static constexpr double least_curvature_share = 1e-13;
  static constexpr double never = std::numeric_limits<double>::infinity();

  [[nodiscard]] bool is_equality(int id) const {
    return id >= shape_.first_equality() && id < shape_.rows();
  }

  /// A constraint's value at a zero step.
  [[nodiscard]] double offset(const Constraints& constraints, int id) const {
    const auto& [point, progress] = constraints;
    if (id < shape_.rows()) {
      const double value = point.values[id];
      return value < 0 || is_equality(id) ? progress * value : value;
    }
    const int above = id - shape_.upper_bound(0);
    const int below = id - shape_.lower_bound(0);
    return above >= 0 ? highest_[above] : -lowest_[below];
  }

  [[nodiscard]] double slack(const Constraints& constraints, int id) const {
    const int above = id - shape_.upper_bound(0);
    const int below = id - shape_.lower_bound(0);
    const double change = below < 0    ? gradient_of<N>(constraints.point, id).dot(step_)
                          : above >= 0 ? -step_[above]
                                       : step_[below];
    return offset(constraints, id) + change;
  }

  void load_normal(const Point& point, int id) {
    if (id < shape_.rows()) {
      normal_ = gradient_of<N>(point, id);
      return;
    }
    const int above = id - shape_.upper_bound(0);
    normal_.setZero();
    normal_[above >= 0 ? above : id - shape_.lower_bound(0)] = above >= 0 ? -1 : 1;
  }

  /// Empties the active set, and returns how many of its inequalities it has put in `hints_`.
  int keep_hints() {
    int count = 0;
    for (const int id : active()) {
      if (!is_equality(id)) {
        hints_[count++] = id;
      }
    }
    multipliers_.setZero();
    active_count_ = 0;
    return count;
  }

  /// Negative when all hold.
  [[nodiscard]] int most_violated(const Constraints& constraints) {
    int worst = -1;
    double least = -rounding;
    const auto consider = [&](int id, double value) {
      if (value < least && multipliers_[id] == 0) {
        worst = id;
        least = value;
      }
    };
    for (int row = shape_.first_inequality(); row < shape_.first_equality(); ++row) {
      const double value = constraints.point.values[row];
      consider(row, std::max(value, constraints.progress * value) +
                        gradient_of<N>(constraints.point, row).dot(step_));
    }
    if ((step_ - lowest_).cwiseMin(highest_ - step_).minCoeff() < least) {
      for (int k = 0; k < shape_.variables; ++k) {
        consider(shape_.lower_bound(k), step_[k] - lowest_[k]);
        consider(shape_.upper_bound(k), highest_[k] - step_[k]);
      }
    }
    return worst;
  }

  /// Moves the step onto a constraint, letting go of the active ones that stop pushing on the way.
  bool enforce(const Constraints& constraints, int id) {
    load_normal(constraints.point, id);
    double gap = -slack(constraints, id);
    const double least_curvature =
        least_curvature_share * normal_.cwiseAbs2().dot(inverse_.diagonal());
    while (true) {
      multiply(projected_, normal_, direction_);
      const double curvature = normal_.dot(direction_);
      const bool independent = curvature > least_curvature && active_count_ < step_.size();
      double length = independent ? gap / curvature : never;
      const int blocking = first_to_let_go(length);
      if (length == never) {
        return std::abs(gap) <= rounding && is_equality(id);
      }
      for (int k = 0; k < active_count_; ++k) {
        multipliers_[active_[k]] -= length * shares_[k];
      }
      multipliers_[id] += length;
      if (independent) {
        step_ += direction_ * length;
        gap -= curvature * length;
      }
      if (blocking < 0) {
        activate(id, curvature);
        return true;
      }
      release(blocking);
    }
  }

  /// Shortens `length` to where an active inequality's multiplier reaches zero, and returns its
  /// place in the active set; negative if none does.
  int first_to_let_go(double& length) {
    int blocking = -1;
    for (int k = 0; k < active_count_; ++k) {
      shares_[k] = duals_.col(k).dot(normal_);
      const double multiplier = multipliers_[active_[k]];
      if (!is_equality(active_[k]) && shares_[k] > 0 && multiplier < length * shares_[k]) {
        length = multiplier / shares_[k];
        blocking = k;
      }
    }
    return blocking;
  }

  void activate(int id, double curvature) {
    scratch_ = direction_ * (1 / curvature);
    const int size = step_.size();
#pragma GCC unroll 8
    for (int k = 0; k < size; ++k) {
      projected_.col(k) -= scratch_ * direction_[k];
    }
    for (int k = 0; k < active_count_; ++k) {
      duals_.col(k) -= scratch_ * shares_[k];
    }
    duals_.col(active_count_) = scratch_;
    active_[active_count_++] = id;
  }

  void release(int place) {
    direction_ = duals_.col(place);
    multipliers_[active_[place]] = 0;
    active_[place] = active_[--active_count_];
    duals_.col(place) = duals_.col(active_count_);
    multiply(hessian, direction_, scratch_);
    const double reciprocal = 1 / direction_.dot(scratch_);
    add_outer(projected_, reciprocal, direction_);
    for (int k = 0; k < active_count_; ++k) {
      duals_.col(k) -= direction_ * (duals_.col(k).dot(scratch_) * reciprocal);
    }
  }

  Shape shape_;
  Matrix inverse_;
  Matrix projected_;  ///< The inverse Hessian within the active constraints.
  Matrix duals_;      ///< Column k moves active constraint k alone, at the least cost.
  Vector lowest_;     ///< Of the step.
  Vector highest_;
  Vector step_;
  Vector normal_;
  Vector direction_;
  Vector shares_;  ///< How the active multipliers fall as the entering one grows.
  Vector scratch_;
  Eigen::VectorXd multipliers_;
  std::vector<int> active_;
  std::vector<int> hints_;
  int active_count_ = 0;
};

}  // namespace ttserve::nlp
