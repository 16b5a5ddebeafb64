#include "solvers/swing/swing_problem.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/swing/acceleration_swing.hpp"
#include "solvers/swing/torque_swing.hpp"

namespace ttserve {
namespace {

StagewiseShape swing_shape(int joints, const ArmOptions& options) {
  std::vector<int> rows(options.nodes, joints);
  rows.push_back(HitRows::count(options));
  return {.states = 2 * joints,
          .controls = joints,
          .rows = rows,
          .linear_dynamics = options.control == Control::acceleration,
          .one_transition = options.control == Control::acceleration};
}

}  // namespace

std::unique_ptr<SwingProblem> SwingProblem::create(const ArmModel& arm, const ArmOptions& options) {
  if (options.control == Control::acceleration) {
    return std::make_unique<AccelerationSwing>(arm, options);
  }
  return std::make_unique<TorqueSwing>(arm, options);
}

SwingProblem::SwingProblem(const ArmModel& arm, const ArmOptions& options)
    : StagewiseProblem(swing_shape(arm.size(), options)),
      arm(arm),
      joints(arm.size()),
      share_per_nm(JointVector::Ones(joints)),
      hit_rows(arm, options, *this, options.nodes) {
  for (int q = 0; q < joints; ++q) {
    const Joint& joint = arm.joint(q);
    const int dq = joints + q;
    if (std::isfinite(joint.max_torque_nm) && joint.max_torque_nm > 0) {
      share_per_nm[q] = 1 / joint.max_torque_nm;
    }
    for (int stage = 0; stage <= intervals(); ++stage) {
      Terms terms = variable_terms(stage);
      terms.lower[q] = joint.lower_rad;
      terms.upper[q] = joint.upper_rad;
      terms.lower[dq] = -joint.max_speed_rad_s;
      terms.upper[dq] = joint.max_speed_rad_s;
      if (stage < intervals()) {
        terms.target[q] = arm.mounted().home_rad[q];
        terms.weight[q] = options.weights.state;
        terms.weight[dq] = options.weights.state;
        terms.weight[states() + q] = options.weights.control;
        row_terms(stage).upper[q] = joint.max_torque_nm * share_per_nm[q];
        row_terms(stage).lower[q] = -row_terms(stage).upper[q];
      }
    }
  }
}

void SwingProblem::aim(const Hit& hit, const Eigen::MatrixXd& z) {
  hit_rows.aim(hit, z.col(intervals()).head(joints));
}

void SwingProblem::copy_columns(const Eigen::Ref<const Eigen::MatrixXd>& from,
                                Eigen::Ref<Eigen::MatrixXd> to) {
  for (int column = 0; column < from.cols(); ++column) {
    std::copy_n(from.col(column).data(), from.rows(), to.col(column).data());
  }
}

void SwingProblem::read_states(const Motion& motion, Eigen::MatrixXd& z) const {
  copy_columns(motion.q_rad, z.topRows(joints));
  copy_columns(motion.dq_rad_s, z.middleRows(joints, joints));
  z.col(intervals()).tail(joints).setZero();
}

void SwingProblem::write_states(const Eigen::MatrixXd& z, Motion& motion) const {
  copy_columns(z.topRows(joints), motion.q_rad);
  copy_columns(z.middleRows(joints, joints), motion.dq_rad_s);
}

void SwingProblem::write_hit_curvature(const ConstVectorView& multipliers,
                                       MatrixView hessian) const {
  hessian.setZero();
  hit_rows.add_curvature(multipliers, hessian);
}

}  // namespace ttserve
