#pragma once

#include <array>

#include "sim/robot/lane_dynamics.hpp"
#include "solvers/swing/scheme.hpp"

namespace ttserve {

/// Some intervals of a swing under torque control, one per vector lane: the step across each, and
/// its first and second derivatives by the interval's variables. Those are the q and dq at its
/// start, and the torque u beyond that which holds the arm still there.
class TorqueSteps {
 public:
  using Vector = spatial::LaneVector;
  /// By one joint's q, dq and u, as x, y and z.
  using ByJoint = spatial::Triple<Lanes>;
  /// [joint of the quantity][joint of the variables]
  using Jacobian = spatial::PerJoint<spatial::PerJoint<ByJoint>>;
  /// [i][j], for j ≤ i: x, y and z are by joint i's variables, and each of them by joint j's.
  using Hessian = spatial::PerJoint<spatial::PerJoint<spatial::Triple<ByJoint>>>;

  struct State {
    Vector q, dq;
  };

  struct StateJacobian {
    Jacobian q, dq;
  };

  /// The arm and the scheme must outlive this.
  TorqueSteps(const ArmModel& arm, const Scheme& scheme, double step_s)
      : arm_(&arm), scheme_(&scheme), step_s_(step_s) {}

  // Each of these three needs the one before it.

  /// Returns the state at the end.
  State integrate(const State& start, const Vector& u_nm);
  void differentiate(StateJacobian& of_end);
  /// The Hessian of by_end · (the end's state) + by_torque · (the torque).
  void curve(const State& by_end, Vector by_torque, Hessian& hessian) const;

  [[nodiscard]] const Vector& torque_nm() const { return torque_nm_; }
  [[nodiscard]] const Vector& first_ddq_rad_s2() const { return samples_[0].joints.ddq; }
  /// The torque's derivatives by q, as [joint of q][joint of the torque].
  [[nodiscard]] const spatial::LaneMatrix& holding_by_q() const { return holding_by_q_; }

 private:
  /// A point of the scheme at which the acceleration is taken.
  struct Sample {
    spatial::JointInputs<Lanes> joints;
    spatial::LaneMatrix inverse_mass;
    spatial::LaneMatrix torque_by_q;
    spatial::LaneMatrix torque_by_dq;
    Jacobian ddq;
  };

  [[nodiscard]] spatial::JointInputs<Lanes> at_rest() const {
    return {samples_[0].joints.q, {}, {}};
  }
  [[nodiscard]] State state_at(int point) const;
  void differentiate_state(int point, StateJacobian& state) const;
  void add_curvature(int point, const Vector& weights, Hessian& hessian) const;

  const ArmModel* arm_;
  const Scheme* scheme_;
  double step_s_;
  Vector torque_nm_{};
  spatial::LaneMatrix holding_by_q_{};
  std::array<Sample, Scheme::max_samples> samples_{};
};

}  // namespace ttserve
