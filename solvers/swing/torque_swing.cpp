#include "solvers/swing/torque_swing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sim/input_error.hpp"
#include "solvers/swing/torque_steps.hpp"

namespace ttserve {
namespace {

/// An explicit step must be short against the time in which friction stops a joint, or it blows up.
void require_stable_steps(const ArmModel& arm, const ArmOptions& options) {
  const JointVector moving = JointVector::Ones(arm.size());
  const AccelerationDerivatives at_home =
      forward_dynamics_derivatives(arm, arm.mounted().home_rad, moving, moving);
  constexpr double least_inertia_kg_m2 = 1e-10;
  if (!at_home.ddq_rad_s2.allFinite() ||
      !(at_home.by_torque.diagonal().array().abs() < 1 / least_inertia_kg_m2).all()) {
    throw InputError(
        "arm.control is \"torque\", which needs inertia behind every joint of the robot");
  }
  const JointVector decay_per_s =
      at_home.by_torque.diagonal().cwiseProduct(arm.each(&Joint::viscous_friction_nm_s));
  Eigen::Index joint = 0;
  const double needed = std::ceil(options.duration_s * decay_per_s.maxCoeff(&joint) / 2);
  if (options.nodes < needed) {
    throw InputError(
        fmt::format("arm.nodes is {}; under torque control the friction of joint {} needs at least "
                    "{} for a stable step",
                    options.nodes, arm.joint(joint).name, needed));
  }
}

/// For each of some joints, `value(joint, lane)`. Lanes from `count` on repeat the last.
template <class Value>
spatial::LaneVector gather_lanes(int joints, int count, const Value& value) {
  spatial::LaneVector vector{};
  for (int joint = 0; joint < joints; ++joint) {
    vector[joint] = lanes_of([&](int lane) { return value(joint, std::min(lane, count - 1)); });
  }
  return vector;
}

/// The variables are ordered as all q, all dq and all u, so one joint's three lie apart.
void write_by_joint(const TorqueSteps::ByJoint& by_joint, int lane, double* first, int apart) {
  first[0] = by_joint.x[lane];
  first[apart] = by_joint.y[lane];
  first[2 * apart] = by_joint.z[lane];
}

void write_lane(const TorqueSteps::Hessian& lower, int joints, int lane, MatrixView hessian) {
  const int stride = static_cast<int>(hessian.outerStride());
  for (int i = 0; i < joints; ++i) {
    for (int j = 0; j <= i; ++j) {
      int variable = i;
      for (const TorqueSteps::ByJoint* row : {&lower[i][j].x, &lower[i][j].y, &lower[i][j].z}) {
        write_by_joint(*row, lane, &hessian(j, variable), joints);
        write_by_joint(*row, lane, &hessian(variable, j), joints * stride);
        variable += joints;
      }
    }
  }
}

}  // namespace

TorqueSwing::TorqueSwing(const ArmModel& arm, const ArmOptions& options)
    : SwingProblem(arm, options),
      steps_((intervals() + lane_count - 1) / lane_count,
             {arm, scheme_of(options.integrator), options.duration_s / options.nodes}) {
  require_stable_steps(arm, options);
}

TorqueSwing::~TorqueSwing() = default;

TorqueSteps& TorqueSwing::steps_from(int first) { return steps_[first / lane_count]; }

int TorqueSwing::lanes_from(int first) const { return std::min(lane_count, intervals() - first); }

void TorqueSwing::integrate(const Eigen::MatrixXd& z) {
  for (int first = 0; first < intervals(); first += lane_count) {
    const auto part = [&](int offset) {
      return gather_lanes(joints, lanes_from(first),
                          [&](int joint, int lane) { return z(offset + joint, first + lane); });
    };
    TorqueSteps& steps = steps_from(first);
    const TorqueSteps::State end = steps.integrate({part(0), part(joints)}, part(2 * joints));
    for (int lane = 0; lane < lanes_from(first); ++lane) {
      VectorView state = next(first + lane);
      VectorView shares = row_values(first + lane);
      for (int i = 0; i < joints; ++i) {
        state[i] = end.q[i][lane];
        state[joints + i] = end.dq[i][lane];
        shares[i] = steps.torque_nm()[i][lane] * share_per_nm[i];
      }
    }
  }
}

void TorqueSwing::evaluate(const Eigen::MatrixXd& z) {
  integrate(z);
  hit_rows.evaluate(z);
}

void TorqueSwing::differentiate(const Eigen::MatrixXd& z) {
  TorqueSteps::StateJacobian end;
  for (int first = 0; first < intervals(); first += lane_count) {
    TorqueSteps& steps = steps_from(first);
    steps.differentiate(end);
    for (int lane = 0; lane < lanes_from(first); ++lane) {
      MatrixView by_z = transition(first + lane);
      MatrixView gradients = row_gradients(first + lane);
      for (int i = 0; i < joints; ++i) {
        for (int j = 0; j < joints; ++j) {
          write_by_joint(end.q[i][j], lane, &by_z(i, j), joints * states());
          write_by_joint(end.dq[i][j], lane, &by_z(joints + i, j), joints * states());
          gradients(j, i) = steps.holding_by_q()[j][i][lane] * share_per_nm[i];
        }
        gradients(states() + i, i) = share_per_nm[i];
      }
    }
  }
  hit_rows.differentiate(z);
}

bool TorqueSwing::curvature(int stage, const Eigen::MatrixXd& /*z*/, ConstVectorView multipliers,
                            ConstVectorView costate, MatrixView hessian) {
  if (stage == intervals()) {
    write_hit_curvature(multipliers, hessian);
    return true;
  }
  const auto by_state = [&](int offset) {
    return gather_lanes(joints, 1, [&](int joint, int) { return costate[offset + joint]; });
  };
  const auto by_torque = [&](int joint, int) { return multipliers[joint] * share_per_nm[joint]; };
  TorqueSteps::Hessian lower;
  steps_from(stage).curve({by_state(0), by_state(joints)}, gather_lanes(joints, 1, by_torque),
                          lower);
  write_lane(lower, joints, stage % lane_count, hessian);
  return true;
}

bool TorqueSwing::all_curvatures(const Eigen::MatrixXd& /*z*/, const Eigen::VectorXd& multipliers,
                                 const Eigen::MatrixXd& costates, Eigen::MatrixXd& hessians) {
  const auto hessian_of = [&](int stage) {
    return MatrixView(hessians.col(stage).data(), variables(), variables(),
                      Eigen::OuterStride<>(stride()));
  };
  TorqueSteps::Hessian lower;
  for (int first = 0; first < intervals(); first += lane_count) {
    const int count = lanes_from(first);
    const auto by_state = [&](int offset) {
      return gather_lanes(joints, count, [&](int joint, int lane) {
        return costates(offset + joint, first + lane);
      });
    };
    const auto by_torque = [&](int joint, int lane) {
      return multipliers[row_index(first + lane) + joint] * share_per_nm[joint];
    };
    steps_from(first).curve({by_state(0), by_state(joints)}, gather_lanes(joints, count, by_torque),
                            lower);
    for (int lane = 0; lane < count; ++lane) {
      write_lane(lower, joints, lane, hessian_of(first + lane));
    }
  }
  const int hit = intervals();
  write_hit_curvature({multipliers.data() + row_index(hit), rows(hit)}, hessian_of(hit));
  return true;
}

void TorqueSwing::read(const Motion& motion, Eigen::MatrixXd& z) {
  read_states(motion, z);
  const JointVector still = JointVector::Zero(joints);
  for (int stage = 0; stage < intervals(); ++stage) {
    const JointState node{motion.q_rad.col(stage), motion.dq_rad_s.col(stage),
                          motion.ddq_rad_s2.col(stage)};
    z.col(stage).tail(joints) =
        inverse_dynamics(arm, node) - inverse_dynamics(arm, {node.q_rad, still, still});
  }
}

void TorqueSwing::write(const Eigen::MatrixXd& z, Motion& motion) {
  write_states(z, motion);
  integrate(z);
  for (int stage = 0; stage < intervals(); ++stage) {
    const TorqueSteps& steps = steps_from(stage);
    for (int i = 0; i < joints; ++i) {
      motion.ddq_rad_s2(i, stage) = steps.first_ddq_rad_s2()[i][stage % lane_count];
      motion.torque_nm(i, stage) = steps.torque_nm()[i][stage % lane_count];
    }
  }
}

}  // namespace ttserve
