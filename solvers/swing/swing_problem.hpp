#pragma once

#include <memory>
#include <vector>

#include "sim/robot/dynamics.hpp"
#include "solvers/swing/hit_rows.hpp"

namespace ttserve {

/// What the swing's two kinds of control share. The states are q and dq. Every stage has a row per
/// joint, its torque as a share of its limit, except for the last, which has the hit's rows.
class SwingProblem : public StagewiseProblem {
 public:
  /// The arm must outlive the problem.
  static std::unique_ptr<SwingProblem> create(const ArmModel& arm, const ArmOptions& options);

  /// Sets the hit, with the face of the racket that `z` ends with.
  void aim(const Hit& hit, const Eigen::MatrixXd& z);

  [[nodiscard]] const HitRows& hit() const { return hit_rows; }

  /// From a motion's angles, speeds and accelerations.
  virtual void read(const Motion& motion, Eigen::MatrixXd& z) = 0;
  /// To a motion of the right size.
  virtual void write(const Eigen::MatrixXd& z, Motion& motion) = 0;

 protected:
  SwingProblem(const ArmModel& arm, const ArmOptions& options);

  /// For columns this short, several times faster than Eigen's assignment.
  static void copy_columns(const Eigen::Ref<const Eigen::MatrixXd>& from,
                           Eigen::Ref<Eigen::MatrixXd> to);
  void read_states(const Motion& motion, Eigen::MatrixXd& z) const;
  void write_states(const Eigen::MatrixXd& z, Motion& motion) const;
  void write_hit_curvature(const ConstVectorView& multipliers, MatrixView hessian) const;

  const ArmModel& arm;
  int joints;
  JointVector share_per_nm;  ///< 1 for a joint without a limit.
  HitRows hit_rows;
};

}  // namespace ttserve
