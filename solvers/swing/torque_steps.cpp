#include "solvers/swing/torque_steps.hpp"

namespace ttserve {
namespace {

using ByJoint = TorqueSteps::ByJoint;

/// sum + a bᵀ
[[gnu::always_inline]] inline spatial::Triple<ByJoint> plus_outer(
    const spatial::Triple<ByJoint>& sum, const ByJoint& a, const ByJoint& b) {
  return {sum.x + b * a.x, sum.y + b * a.y, sum.z + b * a.z};
}

}  // namespace

TorqueSteps::State TorqueSteps::state_at(int point) const {
  const Scheme::Point& rule = scheme_->points[point];
  const spatial::JointInputs<Lanes>& start = samples_[0].joints;
  State state{start.q, start.dq};
  for (int i = 0; i < arm_->size(); ++i) {
    state.q[i] += step_s_ * rule.time * start.dq[i];
    for (int before = 0; before < point; ++before) {
      state.q[i] += step_s_ * step_s_ * rule.to_q[before] * samples_[before].joints.ddq[i];
      state.dq[i] += step_s_ * rule.to_dq[before] * samples_[before].joints.ddq[i];
    }
  }
  return state;
}

TorqueSteps::State TorqueSteps::integrate(const State& start, const Vector& u_nm) {
  samples_[0].joints.q = start.q;
  const Vector holding_nm = spatial::rnea(*arm_, at_rest());
  for (int i = 0; i < arm_->size(); ++i) {
    torque_nm_[i] = holding_nm[i] + u_nm[i];
  }
  State state = start;
  for (int point = 0; point < scheme_->samples; ++point) {
    Sample& sample = samples_[point];
    sample.joints.q = state.q;
    sample.joints.dq = state.dq;
    spatial::accelerate(*arm_, torque_nm_, sample.joints, sample.inverse_mass);
    state = state_at(point + 1);
  }
  return state;
}

void TorqueSteps::differentiate_state(int point, StateJacobian& state) const {
  const Scheme::Point& rule = scheme_->points[point];
  const int n = arm_->size();
  const auto combine = [&](const auto& shares, double scale, Jacobian& sum) {
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        ByJoint entry{};
        for (int before = 0; before < point; ++before) {
          if (shares[before] != 0) {
            entry = entry + samples_[before].ddq[i][j] * (scale * shares[before]);
          }
        }
        sum[i][j] = entry;
      }
    }
  };
  combine(rule.to_q, step_s_ * step_s_, state.q);
  combine(rule.to_dq, step_s_, state.dq);
  for (int i = 0; i < n; ++i) {
    state.q[i][i].x += 1.0;
    state.q[i][i].y += step_s_ * rule.time;
    state.dq[i][i].y += 1.0;
  }
}

// Forward dynamics invert RNEA: the acceleration changes by the inverse mass times the change of
// the torque that RNEA does not account for.
[[gnu::flatten]] void TorqueSteps::differentiate(StateJacobian& of_end) {
  const int n = arm_->size();
  spatial::RneaDerivatives<Lanes> torques;
  spatial::differentiate_torques(*arm_, at_rest(), torques);
  holding_by_q_ = torques.by_q;
  StateJacobian& state = of_end;
  differentiate_state(0, state);
  for (int point = 0; point < scheme_->samples; ++point) {
    Sample& sample = samples_[point];
    spatial::differentiate_torques(*arm_, sample.joints, torques);
    sample.torque_by_q = torques.by_q;
    sample.torque_by_dq = torques.by_dq;
    for (int j = 0; j < n; ++j) {
      spatial::PerJoint<ByJoint> spare;
      for (int i = 0; i < n; ++i) {
        ByJoint through_q{holding_by_q_[j][i], Lanes{}, Lanes{} + (i == j ? 1.0 : 0.0)};
        ByJoint through_dq{};
        for (int k = 0; k < n; ++k) {
          through_q = through_q - state.q[k][j] * torques.by_q[k][i];
          through_dq = through_dq - state.dq[k][j] * torques.by_dq[k][i];
        }
        spare[i] = through_q + through_dq;
      }
      for (int i = 0; i < n; ++i) {
        ByJoint sum{};
        for (int k = 0; k < n; ++k) {
          sum = sum + spare[k] * sample.inverse_mass[i][k];
        }
        sample.ddq[i][j] = sum;
      }
    }
    differentiate_state(point + 1, state);
  }
}

// The adjoint runs back through the scheme. For the same reason as above, the curvature of an
// acceleration is minus that of the torques along it.
void TorqueSteps::curve(const State& by_end, Vector by_torque, Hessian& hessian) const {
  const int n = arm_->size();
  hessian = {};
  std::array<State, Scheme::max_samples + 1> by_state{};
  by_state[scheme_->samples] = by_end;
  for (int point = scheme_->samples - 1; point >= 0; --point) {
    const Sample& sample = samples_[point];
    Vector weights{};  // On the torques of RNEA.
    for (int i = 0; i < n; ++i) {
      Lanes by_ddq{};
      for (int later = point + 1; later <= scheme_->samples; ++later) {
        const Scheme::Point& rule = scheme_->points[later];
        by_ddq += step_s_ * (step_s_ * rule.to_q[point] * by_state[later].q[i] +
                             rule.to_dq[point] * by_state[later].dq[i]);
      }
      for (int k = 0; k < n; ++k) {
        weights[k] -= sample.inverse_mass[i][k] * by_ddq;
      }
    }
    for (int i = 0; i < n; ++i) {
      by_torque[i] -= weights[i];
      for (int k = 0; k < n; ++k) {
        by_state[point].q[i] += sample.torque_by_q[i][k] * weights[k];
        by_state[point].dq[i] += sample.torque_by_dq[i][k] * weights[k];
      }
    }
    add_curvature(point, weights, hessian);
  }
  spatial::RneaCurvature<Lanes> holding;
  spatial::curve_torques(*arm_, at_rest(), by_torque, holding);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      hessian[i][j].x.x += holding.q_q[i][j];
    }
  }
}

// With the Jacobians Q, D and A of the sample's q, dq and ddq, and the torques' curvature C, this
// adds Qᵀ R + Rᵀ Q + Dᵀ E, where R = ½ C_q_q Q + C_q_dq D + C_q_ddq A and E = C_dq_dq D.
[[gnu::flatten]] void TorqueSteps::add_curvature(int point, const Vector& weights,
                                                 Hessian& hessian) const {
  const int n = arm_->size();
  const Sample& sample = samples_[point];
  spatial::RneaCurvature<Lanes> c;
  spatial::curve_torques(*arm_, sample.joints, weights, c);
  StateJacobian state;
  differentiate_state(point, state);
  Jacobian r;
  Jacobian e;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      ByJoint through_q{};
      ByJoint through_dq{};
      ByJoint through_ddq{};
      ByJoint of_speeds{};
      for (int k = 0; k < n; ++k) {
        through_q = through_q + state.q[k][j] * c.q_q[i][k];
        through_dq = through_dq + state.dq[k][j] * c.q_dq[i][k];
        through_ddq = through_ddq + sample.ddq[k][j] * c.q_ddq[i][k];
        of_speeds = of_speeds + state.dq[k][j] * c.dq_dq[i][k];
      }
      r[i][j] = through_q * 0.5 + through_dq + through_ddq;
      e[i][j] = of_speeds;
    }
  }
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      spatial::Triple<ByJoint> sum = hessian[i][j];
      for (int k = 0; k < n; ++k) {
        sum = plus_outer(sum, state.q[k][i], r[k][j]);
        sum = plus_outer(sum, r[k][i], state.q[k][j]);
        sum = plus_outer(sum, state.dq[k][i], e[k][j]);
      }
      hessian[i][j] = sum;
    }
  }
}

}  // namespace ttserve
