#pragma once

#include <array>
#include <vector>

#include "solvers/arm/scheme.hpp"
#include "solvers/arm/swing_problem.hpp"
#include "solvers/arm/torque_curvature.hpp"

namespace ttserve {

/// The controls are the torques beyond those that hold the arm still at the node. Their sum is held
/// over the interval, and the accelerations come from ABA.
class TorqueSwing final : public SwingProblem {
 public:
  TorqueSwing(const ArmModel& arm, const ArmOptions& options);

  void evaluate(const Eigen::MatrixXd& z) override;
  void differentiate(const Eigen::MatrixXd& z) override;
  bool curvature(int stage, const Eigen::MatrixXd& z, ConstVectorView multipliers,
                 ConstVectorView costate, MatrixView hessian) override;
  void read(const Motion& motion, Eigen::MatrixXd& z) override;
  void write(const Eigen::MatrixXd& z, Motion& motion) override;

 private:
  /// A point of the scheme at which the acceleration is taken.
  struct Sample {
    JointState state;
    AccelerationDerivatives acceleration;
    StateMatrix by_z;  ///< Of (q, dq, ddq), by the stage's variables.
  };

  struct Interval {
    JointVector torque_nm;
    std::array<Sample, Scheme::max_samples> samples;
  };

  [[nodiscard]] JointState at_rest(const JointVector& q_rad) const;
  [[nodiscard]] JointState state_at(int point, const Interval& interval) const;
  void write_state_derivative(int point, const Interval& interval, StateMatrix& by_z) const;
  void integrate(const Eigen::MatrixXd& z, int stage);

  const Scheme& scheme_;
  double step_s_;
  std::vector<Interval> intervals_;
};

}  // namespace ttserve
