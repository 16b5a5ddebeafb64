#include "sim/robot/lane_dynamics.hpp"

#include "sim/robot/friction.hpp"

namespace ttserve::spatial {
namespace {

template <class Law>
Lanes friction_in_lanes(const Law& law, const Joint& joint, Lanes dq_rad_s) {
  return lanes_of([&](int lane) { return law(joint, dq_rad_s[lane]); });
}

/// Gauss-Jordan elimination, which a positive definite matrix allows without pivoting.
void invert_in_place(LaneMatrix& matrix, int size) {
  for (int k = 0; k < size; ++k) {
    const Lanes reciprocal = 1.0 / matrix[k][k];
    matrix[k][k] = Lanes{} + 1.0;
    for (int j = 0; j < size; ++j) {
      matrix[k][j] *= reciprocal;
    }
    for (int i = 0; i < size; ++i) {
      if (i == k) {
        continue;
      }
      const Lanes share = matrix[i][k];
      matrix[i][k] = Lanes{};
      for (int j = 0; j < size; ++j) {
        matrix[i][j] -= share * matrix[k][j];
      }
    }
  }
}

}  // namespace

// The mass matrix by composite rigid bodies: the derivatives need its inverse anyway.
[[gnu::flatten]] void accelerate(const ArmModel& arm, const LaneVector& torque_nm,
                                 JointInputs<Lanes>& joints, LaneMatrix& inverse_mass) {
  const int n = arm.size();
  joints.ddq = {};
  PerJoint<Body<Lanes>> bodies;
  outward_pass(arm, joints, bodies);
  LaneVector spare_nm;
  Mass<Lanes> mass{};
  Screw<Lanes> force{};
  for (int i = n - 1; i >= 0; --i) {
    mass = mass + bodies[i].mass;
    force = force + bodies[i].force;
    spare_nm[i] = torque_nm[i] - dot(bodies[i].axis, force) -
                  friction_in_lanes(friction_nm, arm.joint(i), joints.dq[i]);
    const Screw<Lanes> force_by_ddq = mass * bodies[i].axis;
    for (int j = 0; j <= i; ++j) {
      inverse_mass[i][j] = dot(bodies[j].axis, force_by_ddq);
      inverse_mass[j][i] = inverse_mass[i][j];
    }
    inverse_mass[i][i] += arm.joint(i).rotor_inertia_kg_m2;
  }
  invert_in_place(inverse_mass, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      joints.ddq[i] += inverse_mass[i][j] * spare_nm[j];
    }
  }
}

void differentiate_torques(const ArmModel& arm, const JointInputs<Lanes>& joints,
                           RneaDerivatives<Lanes>& out) {
  rnea_derivatives(arm, joints, out);
  for (int i = 0; i < arm.size(); ++i) {
    out.by_dq[i][i] += friction_in_lanes(friction_slope_nm_s, arm.joint(i), joints.dq[i]);
  }
}

void curve_torques(const ArmModel& arm, const JointInputs<Lanes>& joints, const LaneVector& weights,
                   RneaCurvature<Lanes>& out) {
  rnea_curvature(arm, joints, weights, out);
  for (int i = 0; i < arm.size(); ++i) {
    out.dq_dq[i][i] +=
        weights[i] * friction_in_lanes(friction_curvature_nm_s2, arm.joint(i), joints.dq[i]);
  }
}

}  // namespace ttserve::spatial
