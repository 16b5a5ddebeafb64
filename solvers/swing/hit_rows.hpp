#pragma once

#include <array>

#include "optim/stagewise/stagewise_problem.hpp"
#include "sim/robot/kinematics.hpp"
#include "task/arm_options.hpp"
#include "task/arm_plan.hpp"

namespace ttserve {

/// Two unit vectors that complete a unit normal to an orthonormal basis.
std::array<Vec3, 2> tangents_of(const Vec3& normal);

/// The rows that make the racket meet the ball, in the form that the options' `terminal` and
/// `two_sided` ask for. They are the FIRST rows of one stage, whose variables begin with q and dq.
class HitRows {
 public:
  static int count(const ArmOptions& options);

  /// The arm and the problem must outlive this.
  HitRows(const ArmModel& arm, const ArmOptions& options, StagewiseProblem& problem, int stage);

  /// Sets the rows' terms. The dot-product and cost forms need to know which face is meant, and
  /// take the one that looks along the stroke's normal at `q_rad`, if there is a choice.
  void aim(const Hit& hit, const JointVector& q_rad);

  /// Writes what `HitPose::multipliers` say of the tangent form's, after `aim`. The other forms'
  /// are left as they are.
  void guess_multipliers(const Mat3& of_pose, Eigen::VectorXd& multipliers) const;
  /// The way back, for the position and the velocity. The normal's column is zero.
  [[nodiscard]] Mat3 of_centre(const Eigen::VectorXd& multipliers) const;

  // The three duties of a StagewiseProblem, for these rows.
  void evaluate(const Eigen::MatrixXd& z);
  void differentiate(const Eigen::MatrixXd& z);
  void add_curvature(ConstVectorView multipliers, MatrixView hessian) const;

 private:
  const ArmModel& arm_;
  StagewiseProblem& problem_;
  int stage_;
  Terminal terminal_;
  bool two_sided_;
  ArmWeights weights_;
  int normal_rows_;
  Mat3 directions_ = Mat3::Zero();  ///< Each column times the racket's normal is a row.
  RacketDerivatives racket_;
  JointVector dq_rad_s_;
};

}  // namespace ttserve
