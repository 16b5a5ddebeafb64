#pragma once

#include <array>

#include "solvers/trajectory/hit_problem.hpp"
#include "solvers/trajectory/path_space.hpp"

namespace ttserve::trajectory {

/// Anderson acceleration (Walker and Ni, 2011). Without the guards' curvature an SQP converges only
/// linearly; the blend of its last answers whose steps cancel best makes up for that. Only
/// construction allocates.
class Anderson {
 public:
  Anderson(int variables, int max_intervals);

  void forget() { count_ = 0; }

  /// Takes in a step from a point and a path of so many nodes, and replaces it by the blend. False
  /// if there is nothing to blend it with yet.
  bool blend(const HitVector& from, const Path& from_path, int nodes, const HitVector& reach,
             HitVector& step, Path& path);

 private:
  static constexpr int depth = 4;

  Eigen::Matrix<double, Eigen::Dynamic, depth> steps_;
  Eigen::Matrix<double, Eigen::Dynamic, depth - 1> differences_;
  std::array<HitVector, depth> answers_;
  std::array<Path, depth> paths_;
  int count_ = 0;
};

}  // namespace ttserve::trajectory
