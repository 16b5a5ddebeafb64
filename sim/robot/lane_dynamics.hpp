#pragma once

#include "sim/robot/rnea_curvature.hpp"

// The dynamics of sim/robot/dynamics.hpp, drives included, for a caller that keeps its states in
// vector lanes throughout. Nothing here allocates.

namespace ttserve::spatial {

using LaneVector = PerJoint<Lanes>;
using LaneMatrix = PerJoint<LaneVector>;

/// Sets `joints.ddq` to what the torques cause at its q and dq, and gives the inverse mass matrix.
void accelerate(const ArmModel& arm, const LaneVector& torque_nm, JointInputs<Lanes>& joints,
                LaneMatrix& inverse_mass);

/// `torque` and `by_ddq` are those of the rigid links alone.
void differentiate_torques(const ArmModel& arm, const JointInputs<Lanes>& joints,
                           RneaDerivatives<Lanes>& out);

/// The Hessian of weights · torques.
void curve_torques(const ArmModel& arm, const JointInputs<Lanes>& joints, const LaneVector& weights,
                   RneaCurvature<Lanes>& out);

}  // namespace ttserve::spatial
