#pragma once

#include <Eigen/Core>
#include <vector>

// Eigen's vectors and matrices as plain lists, which is how JSON takes them.

namespace ttserve {

inline std::vector<double> as_list(const Eigen::VectorXd& vector) {
  return {vector.begin(), vector.end()};
}

inline std::vector<std::vector<double>> as_rows(const Eigen::MatrixXd& matrix) {
  std::vector<std::vector<double>> rows;
  for (const auto& row : matrix.rowwise()) {
    rows.emplace_back(row.begin(), row.end());
  }
  return rows;
}

}  // namespace ttserve
