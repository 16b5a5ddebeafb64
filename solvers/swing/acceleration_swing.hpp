#pragma once

#include <vector>

#include "solvers/swing/swing_problem.hpp"

namespace ttserve {

/// The controls are the joints' accelerations: a double integrator, with torques by RNEA.
class AccelerationSwing final : public SwingProblem {
 public:
  AccelerationSwing(const ArmModel& arm, const ArmOptions& options);

  void evaluate(const Eigen::MatrixXd& z) override;
  void differentiate(const Eigen::MatrixXd& z) override;
  void differentiate_last_stage(const Eigen::MatrixXd& z) override { hit_rows.differentiate(z); }
  bool curvature(int stage, const Eigen::MatrixXd& z, ConstVectorView multipliers,
                 ConstVectorView costate, MatrixView hessian) override;
  void read(const Motion& motion, Eigen::MatrixXd& z) override;
  void write(const Eigen::MatrixXd& z, Motion& motion) override;

 private:
  void find_torques(const Eigen::MatrixXd& z);

  double negligible_multiplier_;
  Eigen::MatrixXd z_;  ///< Of the nodes and torques below.
  std::vector<JointState> nodes_;
  std::vector<JointVector> torques_nm_;
};

}  // namespace ttserve
