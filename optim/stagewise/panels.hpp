#pragma once

// Products of small matrices whose columns fill whole vector registers. Sizes are known only at run
// time, where Eigen's general products spend longer on their set-up than on the arithmetic.

namespace ttserve {

/// Columns that lie `stride` apart.
template <class Number>
struct PanelOf {
  Number* data;
  int stride;

  [[nodiscard]] Number* column(int index) const { return data + index * stride; }
  [[nodiscard]] PanelOf from(int index) const { return {column(index), stride}; }
  operator PanelOf<const Number>() const { return {data, stride}; }
};
using Panel = PanelOf<double>;
using ConstPanel = PanelOf<const double>;

struct SparseEntry {
  int row = 0;
  double value = 0;
};

/// A matrix by its columns' nonzeros: those of column j are entries [starts[j], starts[j + 1]).
struct SparseColumns {
  const int* starts;
  const SparseEntry* entries;

  [[nodiscard]] SparseColumns from(int index) const { return {starts + index, entries}; }
};

/// The operations on columns of one height.
struct PanelKernels {
  /// sum += a · weights, over `count` columns of a.
  void (*add_columns)(double* sum, ConstPanel a, const double* weights, int count);
  /// products[j] = column j of a · vector, for `count` columns.
  void (*dot_columns)(double* products, ConstPanel a, const double* vector, int count);
  /// `width` columns of sum += a · bᵀ, where a and b have `count` columns.
  void (*add_outer)(Panel sum, int width, ConstPanel a, ConstPanel b, int count);
  /// `width` columns of product = a · b.
  void (*times_sparse)(Panel product, int width, ConstPanel a, SparseColumns b);
  /// Column j of scaled = factors[j] · column j of a, for `count` columns.
  void (*scale_columns)(Panel scaled, ConstPanel a, const double* factors, int count);
};

/// `height` is a multiple of 4, up to StagewiseProblem::max_variables.
const PanelKernels& panel_kernels(int height);

}  // namespace ttserve
