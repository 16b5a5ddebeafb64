#include "solvers/trajectory/inverse_factor.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ttserve::trajectory {
namespace {

constexpr int spare_rows = 3 * block_size;
constexpr int most_blocks = 4;  ///< That a kernel holds in registers.

/// Calls `kernel.operator()<Blocks>(first_row)` for strips that cover the rows.
template <class Kernel>
[[gnu::always_inline]] inline void for_each_strip(int rows, const Kernel& kernel) {
  int first = 0;
  for (; rows - first > (most_blocks - 1) * block_size; first += most_blocks * block_size) {
    kernel.template operator()<most_blocks>(first);
  }
  if (rows - first > 2 * block_size) {
    kernel.template operator()<3>(first);
  } else if (rows - first > block_size) {
    kernel.template operator()<2>(first);
  } else if (rows > first) {
    kernel.template operator()<1>(first);
  }
}

template <int Blocks>
using Strip = Eigen::Array<double, Blocks * block_size, 1>;

double regularised(double diagonal, double rest) {
  constexpr double trace = 1e-11;
  constexpr double least = 1e-100;
  return std::max(rest, 0.0) + (trace * std::abs(diagonal) + least);
}

}  // namespace

[[gnu::flatten]] void add_columns(ConstColumns columns, const double* weights, int count, int rows,
                                  double* sum) {
  for_each_strip(rows, [&]<int Blocks>(int first) {
    using In = Eigen::Map<const Strip<Blocks>>;
    Strip<Blocks> even = In(sum + first);
    Strip<Blocks> odd = Strip<Blocks>::Zero();
    int k = 0;
    for (; k + 1 < count; k += 2) {
      even += In(columns[k] + first) * weights[k];
      odd += In(columns[k + 1] + first) * weights[k + 1];
    }
    if (k < count) {
      even += In(columns[k] + first) * weights[k];
    }
    Eigen::Map<Strip<Blocks>>(sum + first) = even + odd;
  });
}

[[gnu::flatten]] void dot_columns(ConstColumns columns, const double* vector, int count, int rows,
                                  double* products) {
  std::fill_n(products, count, 0.0);
  for_each_strip(rows, [&]<int Blocks>(int first) {
    using In = Eigen::Map<const Strip<Blocks>>;
    const Strip<Blocks> other = In(vector + first);
    for (int k = 0; k < count; ++k) {
      products[k] += (In(columns[k] + first) * other).sum();
    }
  });
}

[[gnu::flatten]] void add_outer(Columns columns, const double* weights, int count, int rows,
                                const double* vector) {
  for_each_strip(rows, [&]<int Blocks>(int first) {
    const Strip<Blocks> other = Eigen::Map<const Strip<Blocks>>(vector + first);
    for (int k = 0; k < count; ++k) {
      const double weight = weights[k];
      Eigen::Map<Strip<Blocks>>(columns[k] + first) += other * weight;
    }
  });
}

InverseFactor::InverseFactor(int capacity)
    : entries_(padded(capacity) * padded(capacity)),
      scratch_(padded(capacity)),
      other_scratch_(padded(capacity)),
      max_stride_(padded(capacity)) {}

Columns InverseFactor::matrix(int size) {
  size_ = size;
  stride_ = std::min(padded(size) + spare_rows, max_stride_);
  return columns();
}

// Gauss-Jordan elimination of one block of pivots. To the left of the block the matrix has become
// S. To its right, S grows above the block's rows, and the Schur complement is below them.
[[gnu::flatten]] bool InverseFactor::eliminate_block(int first, Pivots pivots) {
  constexpr double least_pivot_share = 1e-13;
  const Columns matrix = columns();
  const int count = std::min(block_size, size_ - first);
  std::array<Block, block_size> rest;
  std::array<Block, block_size> inverse;
#pragma GCC unroll 8
  for (int k = 0; k < block_size; ++k) {
    rest[k] = block_at(matrix[first + k] + first);
    inverse[k] = Eigen::Matrix<double, block_size, 1>::Unit(k);
  }
#pragma GCC unroll 8
  for (int k = 0; k < block_size; ++k) {
    if (k >= count) {
      inverse[k].setZero();
      continue;
    }
    double pivot = rest[k][k];
    if (pivots == Pivots::regularised) {
      pivot = regularised(scratch_[first + k], pivot);
    } else if (!(pivot > least_pivot_share * std::abs(scratch_[first + k]))) {
      return false;
    }
    const double reciprocal = 1 / pivot;
#pragma GCC unroll 8
    for (int j = k + 1; j < block_size; ++j) {
      const double share = rest[k][j] * reciprocal;
      rest[j] -= rest[k] * share;
      inverse[j] -= inverse[k] * share;
    }
    inverse[k] *= std::sqrt(reciprocal);
  }

  for (int row = 0; row < size_; row += block_size) {
    std::array<Block, block_size> given;
#pragma GCC unroll 8
    for (int k = 0; k < block_size; ++k) {
      given[k] = block_at(matrix[first + k] + row);
      Block turned = inverse[k];
      if (row != first) {
        turned = given[0] * inverse[k][0];
#pragma GCC unroll 8
        for (int j = 1; j <= k; ++j) {
          turned += given[j] * inverse[k][j];
        }
      }
      block_at(matrix[first + k] + row) = turned;
    }
  }

  const int next = first + block_size;
  for (int row = 0; row < size_ && next < size_; row += block_size) {
    std::array<Block, block_size> panel;
#pragma GCC unroll 8
    for (int k = 0; k < block_size; ++k) {
      panel[k] = block_at(matrix[first + k] + row);
    }
    const int end = row <= first ? size_ : std::min(row + block_size, size_);
    for (int j = next; j < end; ++j) {
      Block sum = row == first ? Block::Zero() : Block(block_at(matrix[j] + row));
#pragma GCC unroll 8
      for (int k = 0; k < block_size; ++k) {
        sum -= panel[k] * matrix[first + k][j];
      }
      block_at(matrix[j] + row) = sum;
    }
  }
  for (int row = next; row < size_; row += block_size) {
    for (int k = 0; k < block_size; ++k) {
      block_at(matrix[first + k] + row).setZero();
    }
  }
  return true;
}

bool InverseFactor::factor(Pivots pivots) {
  const Columns matrix = columns();
  for (int k = 0; k < size_; ++k) {
    scratch_[k] = matrix[k][k];
  }
  for (int k = size_; k < padded(size_); ++k) {
    for (int row = 0; row < size_; row += block_size) {
      block_at(matrix[k] + row).setZero();
    }
  }
  for (int first = 0; first < size_; first += block_size) {
    if (!eliminate_block(first, pivots)) {
      return false;
    }
  }
  return true;
}

void InverseFactor::widen() {
  const Columns narrow = columns();
  stride_ = std::min(stride_ + spare_rows, max_stride_);
  for (int k = size_ - 1; k > 0; --k) {
    std::copy_backward(narrow[k], narrow[k] + size_, columns()[k] + size_);
  }
}

void InverseFactor::append(const double* column, double diagonal) {
  if (size_ == stride_) {
    widen();
  }
  const Columns factor = columns();
  if (size_ % block_size == 0) {
    for (int k = 0; k < size_; ++k) {
      block_at(factor[k] + size_).setZero();
    }
  }
  double* const half = scratch_.data();
  dot_columns(factor, column, size_, size_, half);
  const double root =
      std::sqrt(regularised(diagonal, diagonal - scratch_.head(size_).squaredNorm()));
  scratch_.head(size_) *= -1 / root;
  double* const added = factor[size_];
  for (int row = 0; row <= size_; row += block_size) {
    block_at(added + row).setZero();
  }
  add_columns(factor, half, size_, size_, added);
  added[size_++] = 1 / root;
}

// A Householder reflection of the columns gathers the row in the last of them, which is dropped.
void InverseFactor::remove(int row, double* half) {
  const Columns factor = columns();
  const int last = size_ - 1;
  auto mirror = scratch_.head(size_);
  for (int k = 0; k <= last; ++k) {
    mirror[k] = factor[k][row];
    factor[k][row] = factor[k][last];
    factor[k][last] = 0;
  }
  const double length = std::copysign(mirror.norm(), mirror[last]);
  mirror[last] += length;
  const double scale = -1 / (length * mirror[last]);
  double* const image = other_scratch_.data();
  for (int first = 0; first < last; first += block_size) {
    block_at(image + first).setZero();
  }
  add_columns(factor, mirror.data(), size_, last, image);
  Eigen::Map<Eigen::VectorXd> kept(half, size_);
  const double along = mirror.dot(kept);
  mirror *= scale;
  add_outer(factor, mirror.data(), last, last, image);
  kept += along * mirror;
  half[last] = 0;
  size_ = last;
}

void InverseFactor::first_half(const double* vector, double* half) const {
  dot_columns(columns(), vector, size_, size_, half);
}

void InverseFactor::second_half(const double* half, double* solution) const {
  for (int row = 0; row < size_; row += block_size) {
    block_at(solution + row).setZero();
  }
  add_columns(columns(), half, size_, size_, solution);
}

}  // namespace ttserve::trajectory
