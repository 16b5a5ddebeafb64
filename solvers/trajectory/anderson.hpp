#pragma once

#include <array>
#include <vector>

#include "solvers/trajectory/path_model.hpp"
#include "solvers/trajectory/path_space.hpp"

namespace ttserve::trajectory {

/// Anderson acceleration (Walker and Ni, 2011). Without the guards' curvature an SQP converges only
/// linearly; the blend of its last answers whose steps cancel best makes up for that. Only
/// construction allocates.
class Anderson {
 public:
  /// The space must outlive this.
  Anderson(const PathSpace& space, int max_intervals);

  void forget() { count_ = 0; }

  /// Takes in a step from one point and path to another. `residual` is that step in reaches.
  void take(const HitColumn& residual, const Path& from, const HitVector& to, const Path& to_path);

  /// False if there is nothing to blend the last answer with yet.
  bool blend(HitVector& point, Path& path) const;

 private:
  static constexpr int depth = 4;

  struct Answer {
    HitColumn residual;
    HitVector point;
    std::vector<JointLanes> angle_residuals_rad;
    Path path;
  };

  const PathSpace& space_;
  std::vector<Answer> answers_;
  Eigen::Matrix<double, depth, depth> products_;  ///< Of their residuals.
  int count_ = 0;
};

}  // namespace ttserve::trajectory
