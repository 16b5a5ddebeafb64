#include "solvers/swing/torque_curvature.hpp"

#include "sim/robot/friction.hpp"
#include "sim/robot/rnea_curvature.hpp"

namespace ttserve {

StateMatrix torque_curvature(const ArmModel& arm, const JointState& state,
                             const JointVector& weights) {
  const int n = arm.size();
  spatial::JointInputs<double> joints;
  spatial::PerJoint<double> weight_of;
  for (int i = 0; i < n; ++i) {
    joints.q[i] = state.q_rad[i];
    joints.dq[i] = state.dq_rad_s[i];
    joints.ddq[i] = state.ddq_rad_s2[i];
    weight_of[i] = weights[i];
  }
  spatial::RneaCurvature<double> rigid;
  spatial::rnea_curvature(arm, joints, weight_of, rigid);

  StateMatrix hessian = StateMatrix::Zero(3 * n, 3 * n);
  const auto set_pair = [&](int first, int second, double value) {
    hessian(first, second) = value;
    hessian(second, first) = value;
  };
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      hessian(i, j) = rigid.q_q[i][j];
      hessian(n + i, n + j) = rigid.dq_dq[i][j];
      set_pair(i, n + j, rigid.q_dq[i][j]);
      set_pair(i, 2 * n + j, rigid.q_ddq[i][j]);
    }
    hessian(n + i, n + i) += weights[i] * friction_curvature_nm_s2(arm.joint(i), state.dq_rad_s[i]);
  }
  return hessian;
}

}  // namespace ttserve
