#pragma once

#include <span>

#include "sim/robot/arm_model.hpp"

// Rigid-body dynamics with gravity, rotor inertia and friction. Nothing here allocates.

namespace ttserve {

/// RNEA: the joint torques of a motion.
JointVector inverse_dynamics(const ArmModel& arm, const JointState& state);

/// ABA: the joint accelerations that torques cause.
JointVector forward_dynamics(const ArmModel& arm, const JointVector& q_rad,
                             const JointVector& dq_rad_s, const JointVector& torque_nm);

struct TorqueDerivatives {
  JointVector torque_nm;
  JointMatrix by_q;
  JointMatrix by_dq;
  JointMatrix by_ddq;  ///< The mass matrix.
};

TorqueDerivatives inverse_dynamics_derivatives(const ArmModel& arm, const JointState& state);

struct AccelerationDerivatives {
  JointVector ddq_rad_s2;
  JointMatrix by_q;
  JointMatrix by_dq;
  JointMatrix by_torque;  ///< The inverse of the mass matrix.
};

AccelerationDerivatives forward_dynamics_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                                     const JointVector& dq_rad_s,
                                                     const JointVector& torque_nm);

// The same for many states, side by side in vector lanes: several times faster per state.
void inverse_dynamics(const ArmModel& arm, std::span<const JointState> states,
                      std::span<JointVector> torques_nm);
void inverse_dynamics_derivatives(const ArmModel& arm, std::span<const JointState> states,
                                  std::span<TorqueDerivatives> derivatives);

}  // namespace ttserve
