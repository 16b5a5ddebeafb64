#include "sim/robot/motion.hpp"

#include <algorithm>

namespace ttserve {

bool Motion::has_shape(int joints) const {
  const auto fits = [joints](const Eigen::MatrixXd& matrix, int columns) {
    return matrix.rows() == joints && matrix.cols() == columns;
  };
  const int nodes = intervals() + 1;
  return nodes > 1 && time_s.size() == nodes && fits(q_rad, nodes) && fits(dq_rad_s, nodes) &&
         fits(ddq_rad_s2, intervals());
}

JointState Motion::at(double at_s) const {
  if (at_s < 0 || at_s >= duration_s()) {
    const int node = at_s < 0 ? 0 : intervals();
    return {q_rad.col(node), dq_rad_s.col(node), JointVector::Zero(q_rad.rows())};
  }
  const auto node =
      std::upper_bound(time_s.begin() + 1, time_s.end() - 1, at_s) - time_s.begin() - 1;
  const double since_s = at_s - time_s[node];
  const JointVector ddq = ddq_rad_s2.col(node);
  return {q_rad.col(node) + since_s * (dq_rad_s.col(node) + since_s / 2 * ddq),
          dq_rad_s.col(node) + since_s * ddq, ddq};
}

}  // namespace ttserve
