#pragma once

#include <Eigen/Core>

namespace ttserve::trajectory {

/// The dense kernels work on whole blocks of this many doubles, which fill the vector registers.
inline constexpr int block_size = 8;
using Block = Eigen::Array<double, block_size, 1>;

constexpr int padded(int size) { return (size + block_size - 1) / block_size * block_size; }

inline Eigen::Map<Block> block_at(double* first) { return Eigen::Map<Block>(first); }
inline Eigen::Map<const Block> block_at(const double* first) {
  return Eigen::Map<const Block>(first);
}

/// Columns of whole blocks, `stride` doubles apart.
struct ConstColumns {
  const double* first;
  std::ptrdiff_t stride;

  [[nodiscard]] const double* operator[](int column) const { return first + column * stride; }
};

struct Columns {
  double* first;
  std::ptrdiff_t stride;

  [[nodiscard]] double* operator[](int column) const { return first + column * stride; }
  operator ConstColumns() const { return {first, stride}; }
};

inline Columns columns_of(Eigen::MatrixXd& matrix) { return {matrix.data(), matrix.rows()}; }
inline ConstColumns columns_of(const Eigen::MatrixXd& matrix) {
  return {matrix.data(), matrix.rows()};
}

/// sum += Σ weights[k] · columns[k], in the rows below `padded(rows)`.
void add_columns(ConstColumns columns, const double* weights, int count, int rows, double* sum);

/// products[k] = columns[k] · vector, over the rows below `padded(rows)`.
void dot_columns(ConstColumns columns, const double* vector, int count, int rows, double* products);

/// columns[k] += weights[k] · vector, in the rows below `padded(rows)`.
void add_outer(Columns columns, const double* weights, int count, int rows, const double* vector);

/// A square root S of the inverse of a symmetric matrix, A⁻¹ = S Sᵀ, that follows the matrix as it
/// gains and loses rows. Goldfarb and Idnani (1983) keep such a factor. Unlike a triangular one it
/// needs no substitution, whose steps wait for each other. Every vector must be zero from `size()`
/// to the end of its block. Only construction allocates.
class InverseFactor {
 public:
  enum class Pivots {
    positive,     ///< Any other ends the factorisation.
    regularised,  ///< Each is raised by a trace of its diagonal entry, so dependent rows factor
                  ///< too.
  };

  explicit InverseFactor(int capacity);

  [[nodiscard]] int size() const { return size_; }

  /// Where to write a new matrix. Of each column, only the blocks from the diagonal's on are read.
  [[nodiscard]] Columns matrix(int size);
  /// Turns that matrix into S, which is then upper triangular. False if a pivot ends it.
  [[nodiscard]] bool factor(Pivots pivots);

  /// Adds a regularised row and column, given its entries against the present rows.
  void append(const double* column, double diagonal);

  /// The last row takes the place of the removed one. `half` is Sᵀ times some vector, and stays so
  /// for that vector without the row.
  void remove(int row, double* half);

  /// half = Sᵀ · vector
  void first_half(const double* vector, double* half) const;
  /// solution = S · half
  void second_half(const double* half, double* solution) const;

  [[nodiscard]] const double* column(int index) const { return columns()[index]; }

 private:
  [[nodiscard]] Columns columns() { return {entries_.data(), stride_}; }
  [[nodiscard]] ConstColumns columns() const { return {entries_.data(), stride_}; }
  [[nodiscard]] bool eliminate_block(int first, Pivots pivots);
  void widen();

  Eigen::VectorXd entries_;
  Eigen::VectorXd scratch_;
  Eigen::VectorXd other_scratch_;
  int max_stride_;
  int stride_ = block_size;  ///< Not much more than the size, so that S stays in the cache.
  int size_ = 0;
};

}  // namespace ttserve::trajectory
