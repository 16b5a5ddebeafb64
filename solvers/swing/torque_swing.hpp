#pragma once

#include <array>
#include <vector>

#include "solvers/swing/scheme.hpp"
#include "solvers/swing/swing_problem.hpp"
#include "solvers/swing/torque_curvature.hpp"

namespace ttserve {

class TorqueSteps;

/// The controls are the torques beyond those that hold the arm still at the node. Their sum is held
/// over the interval, and the accelerations come from the forward dynamics.
class TorqueSwing final : public SwingProblem {
 public:
  TorqueSwing(const ArmModel& arm, const ArmOptions& options);
  ~TorqueSwing() override;

  void evaluate(const Eigen::MatrixXd& z) override;
  void differentiate(const Eigen::MatrixXd& z) override;
  bool curvature(int stage, const Eigen::MatrixXd& z, ConstVectorView multipliers,
                 ConstVectorView costate, MatrixView hessian) override;
  bool all_curvatures(const Eigen::MatrixXd& z, const Eigen::VectorXd& multipliers,
                      const Eigen::MatrixXd& costates, Eigen::MatrixXd& hessians) override;
  void read(const Motion& motion, Eigen::MatrixXd& z) override;
  void write(const Eigen::MatrixXd& z, Motion& motion) override;

 private:
  /// The intervals from `first` on lie in the lanes of these steps, and fill so many.
  TorqueSteps& steps_from(int first);
  [[nodiscard]] int lanes_from(int first) const;
  /// Writes every `next`, and the rows of the torques.
  void integrate(const Eigen::MatrixXd& z);

  std::vector<TorqueSteps> steps_;
};

}  // namespace ttserve
