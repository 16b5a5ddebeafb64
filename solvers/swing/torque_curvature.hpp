#pragma once

#include "sim/robot/arm_model.hpp"

namespace ttserve {

using StateMatrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 3 * max_joints, 3 * max_joints>;

/// The Hessian of weights · torques by (q, dq, ddq). It costs about two evaluations of the torques'
/// derivatives. Does not allocate.
StateMatrix torque_curvature(const ArmModel& arm, const JointState& state,
                             const JointVector& weights);

}  // namespace ttserve
