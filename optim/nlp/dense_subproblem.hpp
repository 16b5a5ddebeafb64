#pragma once

#include "optim/nlp/dense_qp.hpp"

namespace ttserve::nlp {

/// The quadratic subproblem of an SQP iteration, with the secant term that it keeps from one
/// iteration to the next. CondensedSubproblem is the same for a problem with lifted variables.
template <int N>
class DenseSubproblem : public DenseQp<N> {
 public:
  static constexpr int width = N;
  using Vector = typename DenseQp<N>::Vector;

  explicit DenseSubproblem(const Shape& shape)
      : DenseQp<N>(shape), secant_term_(DenseQp<N>::Matrix::Zero(shape.width(), shape.width())) {}

  /// Forgets the secant term and the active set.
  void restart(const Problem& /*problem*/) {
    secant_term_.setZero();
    this->forget();
  }

  // A row's gradient.

  [[nodiscard]] static double slope(const Point& point, int row, const Vector& direction) {
    return gradient_of<N>(point, row).dot(direction);
  }

  [[nodiscard]] static double squared_size(const Problem& problem, const Point& point, int row) {
    return gradient_of<N>(point, row).cwiseProduct(column<N>(problem.reach)).squaredNorm();
  }

  static void add_change(const Point& from, const Point& to, int row, double factor, Vector& sum) {
    sum += (gradient_of<N>(to, row) - gradient_of<N>(from, row)) * factor;
  }

  // The Hessian, beyond what DenseQp puts in it.

  void add_to_diagonal(int variable, double weight) { this->hessian(variable, variable) += weight; }
  void add_secant_term() { this->hessian += secant_term_; }

  /// Drops a share of the secant term for good, from the Hessian too.
  void drop_secant_term(double share) {
    this->hessian -= share * secant_term_;
    secant_term_ *= 1 - share;
  }

  // The secant term B.

  void secant_times(const Vector& vector, Vector& product) const {
    this->multiply(secant_term_, vector, product);
  }

  /// B += factor · a aᵀ
  void update_rank_one(double factor, const Vector& a) { add_outer(secant_term_, factor, a); }

  /// B += a bᵀ + b aᵀ
  void update_rank_two(const Vector& a, const Vector& b) {
    for (int k = 0; k < secant_term_.cols(); ++k) {
      secant_term_.col(k) += a * b[k] + b * a[k];
    }
  }

 private:
  typename DenseQp<N>::Matrix secant_term_;
};

}  // namespace ttserve::nlp
