#include "solvers/trajectory/anderson.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <limits>

namespace ttserve::trajectory {

Anderson::Anderson(const PathSpace& space, int max_intervals)
    : space_(space),
      answers_(depth,
               {HitColumn::Zero(), HitVector(),
                std::vector<JointLanes>(space.groups() * (max_intervals + 1), JointLanes::Zero()),
                Path(space.joints(), max_intervals)}) {}

void Anderson::take(const HitColumn& residual, const Path& from, const HitVector& to,
                    const Path& to_path) {
  const int newest = count_++ % depth;
  const int nodes = space_.intervals() + 1;
  Answer& answer = answers_[newest];
  answer.residual = residual;
  answer.point = to;
  for (int group = 0; group < space_.groups(); ++group) {
    std::copy_n(to_path[group], nodes, answer.path[group]);
    for (int node = 0; node < nodes; ++node) {
      answer.angle_residuals_rad[group * nodes + node] =
          to_path[group][node][angle] - from[group][node][angle];
    }
  }
  for (int other = 0; other < std::min(count_, depth); ++other) {
    JointLanes sum = JointLanes::Zero();
    for (int k = 0; k < space_.groups() * nodes; ++k) {
      sum += answer.angle_residuals_rad[k] * answers_[other].angle_residuals_rad[k];
    }
    products_(other, newest) = products_(newest, other) =
        sum.sum() + residual.dot(answers_[other].residual);
  }
}

bool Anderson::blend(HitVector& point, Path& path) const {
  const int known = std::min(count_, depth);
  if (known < 2) {
    return false;
  }
  const int newest = (count_ - 1) % depth;
  const auto older = [&](int index) { return (newest + depth - 1 - index) % depth; };
  using Shares = Eigen::Matrix<double, depth - 1, 1>;
  using Gram = Eigen::Matrix<double, depth - 1, depth - 1>;
  // Least squares in the differences of the newest residual from the older ones.
  Gram gram = Gram::Zero();
  Shares along = Shares::Zero();
  for (int i = 0; i + 1 < known; ++i) {
    along[i] = products_(newest, newest) - products_(newest, older(i));
    for (int j = 0; j + 1 < known; ++j) {
      gram(i, j) = along[i] - products_(newest, older(j)) + products_(older(i), older(j));
    }
  }
  constexpr double ridge = 1e-8;
  gram.diagonal() = gram.diagonal().array() * (1 + ridge) + std::numeric_limits<double>::min();
  const Shares shares = gram.llt().solve(along);

  const double newest_share = 1 - shares.sum();
  point = newest_share * answers_[newest].point;
  for (int i = 0; i + 1 < known; ++i) {
    point += shares[i] * answers_[older(i)].point;
  }
  for (int group = 0; group < space_.groups(); ++group) {
    for (int node = 0; node <= space_.intervals(); ++node) {
      for (int order = 0; order < order_count; ++order) {
        const JointLanes& last = answers_[newest].path[group][node][order];
        JointLanes sum = last;
        for (int i = 0; i + 1 < known; ++i) {
          sum += shares[i] * (answers_[older(i)].path[group][node][order] - last);
        }
        path[group][node][order] = sum;
      }
    }
  }
  return true;
}

}  // namespace ttserve::trajectory
