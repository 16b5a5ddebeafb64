#include "sim/robot/dynamics.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "sim/robot/friction.hpp"
#include "sim/robot/rnea.hpp"

namespace ttserve {
namespace {

using Vec6 = Eigen::Matrix<double, 6, 1>;
using Mat6 = Eigen::Matrix<double, 6, 6>;

double lane_of(double value, std::size_t /*lane*/) { return value; }
double lane_of(Lanes value, std::size_t lane) { return value[lane]; }

spatial::JointInputs<double> gather(const JointState& state) {
  spatial::JointInputs<double> joints;
  for (int i = 0; i < state.q_rad.size(); ++i) {
    joints.q[i] = state.q_rad[i];
    joints.dq[i] = state.dq_rad_s[i];
    joints.ddq[i] = state.ddq_rad_s2[i];
  }
  return joints;
}

/// The first states, one per lane; spare lanes repeat the last.
spatial::JointInputs<Lanes> gather(std::span<const JointState> states) {
  const auto across = [states](JointVector JointState::*part, int i) {
    return lanes_of(
        [&](std::size_t lane) { return (states[std::min(lane, states.size() - 1)].*part)[i]; });
  };
  spatial::JointInputs<Lanes> joints;
  for (int i = 0; i < states[0].q_rad.size(); ++i) {
    joints.q[i] = across(&JointState::q_rad, i);
    joints.dq[i] = across(&JointState::dq_rad_s, i);
    joints.ddq[i] = across(&JointState::ddq_rad_s2, i);
  }
  return joints;
}

/// One lane of the links' torques, plus what the drives themselves take.
template <class T>
void take_lane(const ArmModel& arm, const JointState& state, const spatial::PerJoint<T>& rigid,
               std::size_t lane, JointVector& torque_nm) {
  torque_nm.resize(arm.size());
  for (int i = 0; i < arm.size(); ++i) {
    const Joint& joint = arm.joint(i);
    torque_nm[i] = lane_of(rigid[i], lane) + joint.rotor_inertia_kg_m2 * state.ddq_rad_s2[i] +
                   friction_nm(joint, state.dq_rad_s[i]);
  }
}

template <class T>
void take_lane(const ArmModel& arm, const JointState& state,
               const spatial::RneaDerivatives<T>& rigid, std::size_t lane, TorqueDerivatives& out) {
  const int n = arm.size();
  take_lane(arm, state, rigid.torque, lane, out.torque_nm);
  out.by_q.resize(n, n);
  out.by_dq.resize(n, n);
  out.by_ddq.resize(n, n);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      out.by_q.data()[j * n + i] = lane_of(rigid.by_q[j][i], lane);
      out.by_dq.data()[j * n + i] = lane_of(rigid.by_dq[j][i], lane);
      out.by_ddq.data()[j * n + i] = lane_of(rigid.by_ddq[j][i], lane);
    }
    out.by_dq(j, j) += friction_slope_nm_s(arm.joint(j), state.dq_rad_s[j]);
    out.by_ddq(j, j) += arm.joint(j).rotor_inertia_kg_m2;
  }
}

Vec6 as_vector(const spatial::Screw<double>& s) {
  return Vec6{s.angular.x, s.angular.y, s.angular.z, s.linear.x, s.linear.y, s.linear.z};
}

Mat6 as_matrix(const spatial::Mass<double>& mass) {
  const auto& [x, y, z] = mass.first_moment;
  const spatial::Symmetric<double>& r = mass.about_origin;
  const double m = mass.mass_kg;
  return Mat6{{r.xx, r.xy, r.xz, 0, -z, y}, {r.xy, r.yy, r.yz, z, 0, -x},
              {r.xz, r.yz, r.zz, -y, x, 0}, {0, z, -y, m, 0, 0},
              {-z, 0, x, 0, m, 0},          {y, -x, 0, 0, 0, m}};
}

}  // namespace

JointVector inverse_dynamics(const ArmModel& arm, const JointState& state) {
  JointVector torque_nm;
  take_lane(arm, state, spatial::rnea(arm, gather(state)), 0, torque_nm);
  return torque_nm;
}

TorqueDerivatives inverse_dynamics_derivatives(const ArmModel& arm, const JointState& state) {
  spatial::RneaDerivatives<double> rigid;
  spatial::rnea_derivatives(arm, gather(state), rigid);
  TorqueDerivatives derivatives;
  take_lane(arm, state, rigid, 0, derivatives);
  return derivatives;
}

void inverse_dynamics(const ArmModel& arm, std::span<const JointState> states,
                      std::span<JointVector> torques_nm) {
  for (std::size_t first = 0; first < states.size(); first += lane_count) {
    const spatial::PerJoint<Lanes> rigid = spatial::rnea(arm, gather(states.subspan(first)));
    for (std::size_t k = first; k < std::min(first + lane_count, states.size()); ++k) {
      take_lane(arm, states[k], rigid, k - first, torques_nm[k]);
    }
  }
}

void inverse_dynamics_derivatives(const ArmModel& arm, std::span<const JointState> states,
                                  std::span<TorqueDerivatives> derivatives) {
  spatial::RneaDerivatives<Lanes> rigid;
  for (std::size_t first = 0; first < states.size(); first += lane_count) {
    spatial::rnea_derivatives(arm, gather(states.subspan(first)), rigid);
    for (std::size_t k = first; k < std::min(first + lane_count, states.size()); ++k) {
      take_lane(arm, states[k], rigid, k - first, derivatives[k]);
    }
  }
}

// The outward pass without joint accelerations gives each body's bias force, so the articulated
// passes find only the acceleration that comes on top.
JointVector forward_dynamics(const ArmModel& arm, const JointVector& q_rad,
                             const JointVector& dq_rad_s, const JointVector& torque_nm) {
  const int n = arm.size();
  spatial::PerJoint<spatial::Body<double>> bodies;
  spatial::outward_pass(arm, gather({q_rad, dq_rad_s, JointVector::Zero(n)}), bodies);

  JointVector ddq_rad_s2(n);
  spatial::PerJoint<Vec6> coupling;
  Mat6 inertia = Mat6::Zero();
  Vec6 bias = Vec6::Zero();
  for (int i = n - 1; i >= 0; --i) {
    inertia += as_matrix(bodies[i].mass);
    bias += as_vector(bodies[i].force);
    const Vec6 axis = as_vector(bodies[i].axis);
    const Vec6 force_by_ddq = inertia * axis;
    const double joint_inertia = axis.dot(force_by_ddq) + arm.joint(i).rotor_inertia_kg_m2;
    ddq_rad_s2[i] =
        (torque_nm[i] - friction_nm(arm.joint(i), dq_rad_s[i]) - axis.dot(bias)) / joint_inertia;
    coupling[i] = force_by_ddq / joint_inertia;
    inertia -= force_by_ddq * coupling[i].transpose();
    bias += force_by_ddq * ddq_rad_s2[i];
  }
  Vec6 acceleration = Vec6::Zero();
  for (int i = 0; i < n; ++i) {
    ddq_rad_s2[i] -= coupling[i].dot(acceleration);
    acceleration += as_vector(bodies[i].axis) * ddq_rad_s2[i];
  }
  return ddq_rad_s2;
}

// ABA inverts RNEA, so its derivatives are those of RNEA, times the inverse of the mass matrix.
AccelerationDerivatives forward_dynamics_derivatives(const ArmModel& arm, const JointVector& q_rad,
                                                     const JointVector& dq_rad_s,
                                                     const JointVector& torque_nm) {
  AccelerationDerivatives out;
  out.ddq_rad_s2 = forward_dynamics(arm, q_rad, dq_rad_s, torque_nm);
  const TorqueDerivatives inverse =
      inverse_dynamics_derivatives(arm, {q_rad, dq_rad_s, out.ddq_rad_s2});
  const Eigen::LLT<JointMatrix> mass(inverse.by_ddq);
  out.by_torque.resize(arm.size(), arm.size());
  for (int j = 0; j < arm.size(); ++j) {
    out.by_torque.col(j) = mass.solve(JointVector::Unit(arm.size(), j));
  }
  out.by_q = -out.by_torque.lazyProduct(inverse.by_q);
  out.by_dq = -out.by_torque.lazyProduct(inverse.by_dq);
  return out;
}

}  // namespace ttserve
