#include "optim/nlp/growing_cholesky.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve::nlp {

void GrowingCholesky::append(double* column) {
  forward(column);
  const Eigen::Map<Eigen::VectorXd> row(column, size_);
  lower_.row(size_).head(size_) = row.transpose();
  lower_(size_, size_) = pivot(column[size_], column[size_] - row.squaredNorm());
  ++size_;
}

void GrowingCholesky::remove(int place) {
  double* const spill = scratch_.data();
  std::copy(&lower_(place, place), &lower_(0, place) + size_, spill + place);
  for (int k = 0; k < place; ++k) {
    std::copy(&lower_(place, k) + 1, &lower_(0, k) + size_, &lower_(place, k));
  }
  for (int k = place + 1; k < size_; ++k) {
    const double* const from = &lower_(0, k);
    double* const to = &lower_(0, k - 1);
    const double reciprocal = 1 / std::sqrt(from[k] * from[k] + spill[k] * spill[k]);
    const double cosine = from[k] * reciprocal;
    const double sine = spill[k] * reciprocal;
    for (int row = k; row < size_; ++row) {
      const double entry = from[row];
      to[row - 1] = cosine * entry + sine * spill[row];
      spill[row] = cosine * spill[row] - sine * entry;
    }
  }
  --size_;
}

void GrowingCholesky::solve(double* vector) const {
  forward(vector);
  // Four columns at a time: their long sums do not wait for each other.
  int end = size_;
  for (; end >= 4; end -= 4) {
    const Eigen::Map<Eigen::VectorXd> known(vector + end, size_ - end);
    Eigen::Vector4d rest;
    for (int k = 0; k < 4; ++k) {
      rest[k] = vector[end - 4 + k] - lower_.col(end - 4 + k).segment(end, size_ - end).dot(known);
    }
    for (int k = 3; k >= 0; --k) {
      const double* const column = &lower_(end - 4, end - 4 + k);
      for (int below = 3; below > k; --below) {
        rest[k] -= column[below] * rest[below];
      }
      rest[k] *= 1 / column[k];
      vector[end - 4 + k] = rest[k];
    }
  }
  for (int k = end - 1; k >= 0; --k) {
    const int below = size_ - k - 1;
    const double known =
        lower_.col(k).segment(k + 1, below).dot(Eigen::Map<Eigen::VectorXd>(vector + k + 1, below));
    vector[k] = (vector[k] - known) * (1 / lower_(k, k));
  }
}

double GrowingCholesky::pivot(double diagonal, double rest) {
  constexpr double trace = 1e-11;
  constexpr double least = 1e-100;
  return std::sqrt(std::max(rest, 0.0) + trace * std::abs(diagonal) + least);
}

void GrowingCholesky::forward(double* __restrict vector) const {
  int k = 0;
  for (; k + 1 < size_; k += 2) {
    const double* const first = &lower_(0, k);
    const double* const second = &lower_(0, k + 1);
    const double of_first = vector[k] * (1 / first[k]);
    const double of_second = (vector[k + 1] - first[k + 1] * of_first) * (1 / second[k + 1]);
    vector[k] = of_first;
    vector[k + 1] = of_second;
    for (int row = k + 2; row < size_; ++row) {
      vector[row] -= first[row] * of_first + second[row] * of_second;
    }
  }
  if (k < size_) {
    vector[k] /= lower_(k, k);
  }
}

}  // namespace ttserve::nlp
