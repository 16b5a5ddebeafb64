#pragma once

#include <span>

#include "solvers/trajectory/hit_problem.hpp"
#include "solvers/trajectory/inverse_factor.hpp"
#include "solvers/trajectory/path.hpp"

namespace ttserve::trajectory {

/// A vector of the hit's variables, and zeros after them.
using HitColumn = Eigen::Matrix<double, padded(max_hit_variables), 1>;

/// A row that also changes with the angles, speeds and accelerations of one node of the path.
struct PathRow {
  PathLoad load;
  bool has_normal = false;  ///< If not, its column of the normals is not read.
};

/// The quadratic model of a full motion about one iterate. Its step d is that of the hit's
/// variables; the path follows d, and bends away from its least effort only where it is pushed.
struct PathModel {
  /// The rows are the shape's multipliers, and then the path's rows.
  PathModel(const nlp::Shape& size, int max_path_rows)
      : shape(size),
        hessian(Eigen::MatrixXd::Zero(padded(size.variables), size.variables)),
        normals(Eigen::MatrixXd::Zero(hessian.rows(), size.multipliers() + max_path_rows)),
        values(Eigen::VectorXd::Zero(normals.cols())),
        least_multipliers(values),
        most_multipliers(values) {
    for (int variable = 0; variable < shape.variables; ++variable) {
      normals(variable, shape.lower_bound(variable)) = 1;
      normals(variable, shape.upper_bound(variable)) = -1;
    }
  }

  [[nodiscard]] int first_path_row() const { return shape.multipliers(); }

  HitColumn gradient = HitColumn::Zero();
  nlp::Shape shape;
  const Path* path = nullptr;
  Eigen::MatrixXd hessian;  ///< By d, with that of the least effort. Its columns are padded.
  double effort_scale = 1;
  double stretch = 1;
  int stretch_variable = HitProblem::no_variable;
  /// A limit that is not in the working set may be broken by this much.
  double ignored_excess = 0;

  // Each row is its value plus its normal times d, and must not be negative. Where its least
  // multiplier is negative it must be zero. The rows are elastic: the bound on a multiplier is the
  // ℓ₁ penalty at which its row is relaxed, so that every model has a solution (Fletcher's Sℓ₁QP).
  Eigen::MatrixXd normals;  ///< Padded too.
  Eigen::VectorXd values;
  Eigen::VectorXd least_multipliers;
  Eigen::VectorXd most_multipliers;
  std::span<const PathRow> path_rows;
  std::span<const int> imposed;  ///< Which of those count. The multipliers of the rest stay zero.
};

}  // namespace ttserve::trajectory
