#include "solvers/arm/torque_curvature.hpp"

#include <array>
#include <span>

#include "sim/dynamics.hpp"

namespace ttserve {

// Differences of the exact gradients, side by side in vector lanes, good to about seven digits.
// Torques are linear in ddq, and no product of dq and ddq occurs in them.
StateMatrix torque_curvature(const ArmModel& arm, const JointState& state,
                             const JointVector& weights) {
  constexpr double nudge = 1e-7;
  const int n = arm.size();
  std::array<JointState, 2 * max_joints + 1> states;
  std::array<TorqueDerivatives, 2 * max_joints + 1> at;
  states.fill(state);
  for (int joint = 0; joint < n; ++joint) {
    states[joint].q_rad[joint] += nudge;
    states[n + joint].dq_rad_s[joint] += nudge;
  }
  inverse_dynamics_derivatives(arm, std::span(states).first(2 * n + 1), at);

  StateMatrix hessian = StateMatrix::Zero(3 * n, 3 * n);
  const auto change = [&](JointMatrix TorqueDerivatives::*by, int nudged, int joint) {
    return ((at[nudged].*by).col(joint) - (at[2 * n].*by).col(joint)).dot(weights) / nudge;
  };
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      hessian(i, n + j) = hessian(n + j, i) = change(&TorqueDerivatives::by_dq, i, j);
      hessian(i, 2 * n + j) = hessian(2 * n + j, i) = change(&TorqueDerivatives::by_ddq, i, j);
      if (j >= i) {
        hessian(i, j) = hessian(j, i) = change(&TorqueDerivatives::by_q, i, j);
        hessian(n + i, n + j) = hessian(n + j, n + i) = change(&TorqueDerivatives::by_dq, n + i, j);
      }
    }
  }
  return hessian;
}

}  // namespace ttserve
