#include "optim/stagewise/panels.hpp"

#include <Eigen/Core>
#include <array>

#include "optim/stagewise/stagewise_problem.hpp"

namespace ttserve {
namespace {

template <int Height>
struct FixedPanels {
  using Column = Eigen::Matrix<double, Height, 1>;
  using In = Eigen::Map<const Column>;
  using Out = Eigen::Map<Column>;

  [[gnu::flatten]] static void add_columns(double* sum, ConstPanel a, const double* weights,
                                           int count) {
    Column total = In(sum);
    for (int k = 0; k < count; ++k) {
      total += In(a.column(k)) * weights[k];
    }
    Out{sum} = total;
  }

  [[gnu::flatten]] static void dot_columns(double* products, ConstPanel a, const double* vector,
                                           int count) {
    const Column other = In(vector);
    for (int k = 0; k < count; ++k) {
      products[k] = In(a.column(k)).dot(other);
    }
  }

  [[gnu::flatten]] static void add_outer(Panel sum, int width, ConstPanel a, ConstPanel b,
                                         int count) {
    int j = 0;
    // Two columns at a time share the loads of a, and still fit in the registers.
    for (; j + 1 < width; j += 2) {
      Column left = In(sum.column(j));
      Column right = In(sum.column(j + 1));
      for (int k = 0; k < count; ++k) {
        left += In(a.column(k)) * b.column(k)[j];
        right += In(a.column(k)) * b.column(k)[j + 1];
      }
      Out{sum.column(j)} = left;
      Out{sum.column(j + 1)} = right;
    }
    if (j < width) {
      Column last = In(sum.column(j));
      for (int k = 0; k < count; ++k) {
        last += In(a.column(k)) * b.column(k)[j];
      }
      Out{sum.column(j)} = last;
    }
  }

  [[gnu::flatten]] static void times_sparse(Panel product, int width, ConstPanel a,
                                            SparseColumns b) {
    for (int j = 0; j < width; ++j) {
      Column total = Column::Zero();
      for (int k = b.starts[j]; k < b.starts[j + 1]; ++k) {
        total += In(a.column(b.entries[k].row)) * b.entries[k].value;
      }
      Out{product.column(j)} = total;
    }
  }

  [[gnu::flatten]] static void scale_columns(Panel scaled, ConstPanel a, const double* factors,
                                             int count) {
    for (int k = 0; k < count; ++k) {
      Out{scaled.column(k)} = In(a.column(k)) * factors[k];
    }
  }

  static constexpr PanelKernels kernels{add_columns, dot_columns, add_outer, times_sparse,
                                        scale_columns};
};

}  // namespace

const PanelKernels& panel_kernels(int height) {
  static constexpr std::array by_height{
      FixedPanels<4>::kernels,  FixedPanels<8>::kernels,  FixedPanels<12>::kernels,
      FixedPanels<16>::kernels, FixedPanels<20>::kernels, FixedPanels<24>::kernels,
      FixedPanels<28>::kernels, FixedPanels<32>::kernels, FixedPanels<36>::kernels};
  static_assert(4 * by_height.size() == StagewiseProblem::max_variables);
  return by_height.at(height / 4 - 1);
}

}  // namespace ttserve
