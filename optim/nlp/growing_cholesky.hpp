#pragma once

#include <Eigen/Core>

namespace ttserve::nlp {

/// The Cholesky factor of a positive semidefinite matrix that gains and loses rows, as in Gill,
/// Golub, Murray and Saunders, "Methods for modifying matrix factorizations" (1974). Each pivot is
/// raised by a trace of its diagonal entry, so that dependent rows factor too. Only construction
/// allocates.
class GrowingCholesky {
 public:
  explicit GrowingCholesky(int capacity) : lower_(capacity, capacity), scratch_(capacity) {}

  [[nodiscard]] int size() const { return size_; }

  /// `fill(k, column)` writes column k of the matrix from its diagonal down.
  template <class Fill>
  void factor(int size, const Fill& fill) {
    size_ = size;
    for (int k = 0; k < size; ++k) {
      auto column = scratch_.head(size - k);
      fill(k, column);
      const double diagonal = column[0];
      column.noalias() -= lower_.block(k, 0, size - k, k) * lower_.row(k).head(k).transpose();
      const double root = pivot(diagonal, column[0]);
      lower_.col(k).segment(k, size - k) = column * (1 / root);
      lower_(k, k) = root;
    }
  }

  /// `column` holds the new row's entries, its diagonal last. It is overwritten.
  void append(double* column);

  /// Givens rotations fold the row's column into those after it, which move up as they turn.
  void remove(int place);

  void solve(double* vector) const;

 private:
  static double pivot(double diagonal, double rest);

  /// Two columns at a time, which halves the traffic through the vector.
  void forward(double* __restrict vector) const;

  Eigen::MatrixXd lower_;
  Eigen::VectorXd scratch_;
  int size_ = 0;
};

}  // namespace ttserve::nlp
