#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "optim/stagewise/stagewise_problem.hpp"
#include "sim/robot/clearance.hpp"
#include "sim/robot/dynamics.hpp"
#include "solvers/swing/hit_rows.hpp"

namespace ttserve {

/// The nonlinear limits that a solve imposes. Most never come into play, so they are added only
/// once a motion has broken them.
struct Guards {
  bool torque = false;
  std::vector<int> pairs;  ///< Of the ClearanceModel.
  /// Scales the reserve that the nodes keep, so that the limits hold between them too.
  double caution = 1;
};

/// From rest at home through the hit, and back to rest at home, as one problem: a swing that cannot
/// be stopped is no solution of it.
///
/// A stage's state is (q, dq, the last interval's acceleration) and its control the change of
/// acceleration, which makes the range, speed, acceleration and jerk limits all plain bounds.
class FullProblem : public StagewiseProblem {
 public:
  /// The guess gives the nodes' times and the hit node. Arm and model must outlive the problem.
  FullProblem(const ArmModel& arm, const ArmOptions& options, const ClearanceModel& clearance,
              const Hit& hit, const Motion& guess, const Guards& guards);

  void evaluate(const Eigen::MatrixXd& z) override;
  void differentiate(const Eigen::MatrixXd& z) override;
  bool curvature(int stage, const Eigen::MatrixXd& z, ConstVectorView multipliers,
                 ConstVectorView costate, MatrixView hessian) override;

  /// The kind of limit at a place, as the reason why no motion was found. Static text.
  [[nodiscard]] std::string_view blame(const StagewisePlace& place) const;

  void write(const Motion& motion, Eigen::MatrixXd& z) const;
  void read(const Eigen::MatrixXd& z, Motion& motion) const;

 private:
  void set_dynamics(int stage, double step_s);
  void set_joint_terms(int stage, const ArmOptions& options, double step_s);
  void set_guard_terms(int stage, const ArmOptions& options);
  [[nodiscard]] int first_torque_row(int stage) const;
  [[nodiscard]] int first_clearance_row(int stage) const;
  [[nodiscard]] int clearance_rows(int stage) const;

  const ArmModel& arm_;
  const ClearanceModel& clearance_;
  Guards guards_;
  int joints_;
  int hit_node_;
  int hit_row_count_;
  HitRows hit_rows_;
  JointVector per_nm_;  ///< Scales each torque to its limit.
  std::vector<std::optional<TossedBall>> balls_;
  std::vector<JointState> states_;
  std::vector<JointVector> torques_nm_;
  std::vector<TorqueDerivatives> torque_derivatives_;
  std::vector<JointVector> spare_by_q_;  ///< Per stage and pair, from the last evaluation.
};

}  // namespace ttserve
