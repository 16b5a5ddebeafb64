#include "solvers/trajectory/anderson.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

namespace ttserve::trajectory {

Anderson::Anderson(int variables, int max_intervals)
    : steps_(variables + JointLanes::RowsAtCompileTime * (max_intervals + 1), depth),
      differences_(steps_.rows(), depth - 1) {
  paths_.fill(Path(max_intervals + 1, zero_node()));
}

bool Anderson::blend(const HitVector& from, const Path& from_path, int nodes,
                     const HitVector& reach, HitVector& step, Path& path) {
  const int newest = count_++ % depth;
  const int known = std::min(count_, depth);
  auto fingerprint = steps_.col(newest);
  fingerprint.setZero();
  fingerprint.tail(step.size()) = step.cwiseQuotient(reach);
  for (int node = 0; node < nodes; ++node) {
    fingerprint.segment<JointLanes::RowsAtCompileTime>(JointLanes::RowsAtCompileTime * node) =
        path[node][angle] - from_path[node][angle];
  }
  answers_[newest] = from + step;
  std::copy_n(path.begin(), nodes, paths_[newest].begin());
  if (known == 1) {
    return false;
  }
  using Shares = Eigen::Matrix<double, depth - 1, 1>;
  differences_.setZero();
  for (int age = 1; age < known; ++age) {
    differences_.col(age - 1) = fingerprint - steps_.col((newest + depth - age) % depth);
  }
  constexpr double ridge = 1e-8;
  Eigen::Matrix<double, depth - 1, depth - 1> gram =
      differences_.transpose().lazyProduct(differences_);
  gram.diagonal() = gram.diagonal().array() * (1 + ridge) + std::numeric_limits<double>::min();
  const Shares shares = gram.llt().solve(Shares(differences_.transpose().lazyProduct(fingerprint)));
  for (int age = 1; age < known; ++age) {
    const int older = (newest + depth - age) % depth;
    step += shares[age - 1] * (answers_[older] - answers_[newest]);
    for (int node = 0; node < nodes; ++node) {
      for (int order = 0; order < order_count; ++order) {
        path[node][order] +=
            shares[age - 1] * (paths_[older][node][order] - paths_[newest][node][order]);
      }
    }
  }
  return true;
}

}  // namespace ttserve::trajectory
