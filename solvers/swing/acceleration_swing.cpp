#include "solvers/swing/acceleration_swing.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "sim/lanes.hpp"
#include "solvers/swing/scheme.hpp"
#include "solvers/swing/torque_curvature.hpp"

namespace ttserve {

// A torque's share of its limit curves by about 1 / rad², which is weighed against the cost's
// stiffness to bending the whole swing.
AccelerationSwing::AccelerationSwing(const ArmModel& arm, const ArmOptions& options)
    : SwingProblem(arm, options),
      negligible_multiplier_(0.1 * (options.weights.state + 100 * options.weights.control)),
      z_(Eigen::MatrixXd::Constant(variables(), intervals() + 1, absent)),
      nodes_(intervals(),
             {JointVector::Zero(joints), JointVector::Zero(joints), JointVector::Zero(joints)}),
      torques_nm_(intervals(), JointVector::Zero(joints)) {
  write_double_integrator(options, *this);
}

void AccelerationSwing::find_torques(const Eigen::MatrixXd& z) {
  if (std::memcmp(z.data(), z_.data(), z.size() * sizeof(double)) == 0) {
    return;
  }
  z_ = z;
  for (int stage = 0; stage < intervals(); ++stage) {
    const double* const variables = z.col(stage).data();
    std::copy_n(variables, joints, nodes_[stage].q_rad.data());
    std::copy_n(variables + joints, joints, nodes_[stage].dq_rad_s.data());
    std::copy_n(variables + 2 * joints, joints, nodes_[stage].ddq_rad_s2.data());
  }
  inverse_dynamics(arm, nodes_, torques_nm_);
}

void AccelerationSwing::evaluate(const Eigen::MatrixXd& z) {
  find_torques(z);
  for (int stage = 0; stage < intervals(); ++stage) {
    row_values(stage) = torques_nm_[stage].cwiseProduct(share_per_nm);
  }
  hit_rows.evaluate(z);
}

void AccelerationSwing::differentiate(const Eigen::MatrixXd& z) {
  std::array<TorqueDerivatives, lane_count> batch;
  for (int first = 0; first < intervals(); first += lane_count) {
    const int count = std::min(lane_count, intervals() - first);
    inverse_dynamics_derivatives(arm, std::span(nodes_).subspan(first, count), batch);
    for (int lane = 0; lane < count; ++lane) {
      MatrixView gradients = row_gradients(first + lane);
      for (int row = 0; row < joints; ++row) {
        const double share = share_per_nm[row];
        for (int joint = 0; joint < joints; ++joint) {
          gradients(joint, row) = share * batch[lane].by_q(row, joint);
          gradients(joints + joint, row) = share * batch[lane].by_dq(row, joint);
          gradients(2 * joints + joint, row) = share * batch[lane].by_ddq(row, joint);
        }
      }
    }
  }
  hit_rows.differentiate(z);
}

bool AccelerationSwing::curvature(int stage, const Eigen::MatrixXd& /*z*/,
                                  ConstVectorView multipliers, ConstVectorView /*costate*/,
                                  MatrixView hessian) {
  if (stage == intervals()) {
    write_hit_curvature(multipliers, hessian);
    return true;
  }
  if (multipliers.cwiseAbs().maxCoeff() < negligible_multiplier_) {
    return false;
  }
  hessian = torque_curvature(arm, nodes_[stage], multipliers.cwiseProduct(share_per_nm));
  return true;
}

void AccelerationSwing::read(const Motion& motion, Eigen::MatrixXd& z) {
  read_states(motion, z);
  copy_columns(motion.ddq_rad_s2, z.bottomRows(joints));
}

void AccelerationSwing::write(const Eigen::MatrixXd& z, Motion& motion) {
  write_states(z, motion);
  copy_columns(z.bottomLeftCorner(joints, intervals()), motion.ddq_rad_s2);
  find_torques(z);
  for (int stage = 0; stage < intervals(); ++stage) {
    std::copy_n(torques_nm_[stage].data(), joints, motion.torque_nm.col(stage).data());
  }
}

}  // namespace ttserve
