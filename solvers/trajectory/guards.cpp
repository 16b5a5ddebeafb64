#include "solvers/trajectory/guards.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sim/robot/speed_envelope.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// Of the room that a speed envelope asks for.
constexpr double braking_reserve = 0.02;

/// The slack of a clearance from a ball that is not there, and of a guard at rest.
constexpr double wide_m = 1;

/// Before the end of the range that a guard keeps its joint from.
BrakingRoom room_needed(const Joint& joint, const Guard& guard, const JointState& state) {
  return braking_room(joint, -guard.sign * state.dq_rad_s[guard.index]);
}

}  // namespace

JointState state_of(const PathNode& node, int joints, double since_s, double stretch) {
  JointState state{JointVector(joints), JointVector(joints), JointVector(joints)};
  const double pace = 1 / stretch;
  for (int joint = 0; joint < joints; ++joint) {
    const double dq = node[speed][joint];
    const double ddq = node[acceleration][joint];
    state.q_rad[joint] = node[angle][joint] + since_s * (dq + since_s / 2 * ddq);
    state.dq_rad_s[joint] = (dq + since_s * ddq) * pace;
    state.ddq_rad_s2[joint] = ddq * pace * pace;
  }
  return state;
}

std::optional<TossedBall> watched_ball(const HitProblem& problem, const ClearanceModel& clearance,
                                       double from_hit_s) {
  constexpr double same_instant_s = 1e-9;
  const std::optional<Vec3> ball_m =
      std::abs(from_hit_s) < same_instant_s ? std::nullopt : problem.ball_m(from_hit_s);
  if (!ball_m) {
    return std::nullopt;
  }
  return clearance.ball_near_hit(*ball_m, from_hit_s, problem.closing_m_s);
}

Guards::Guards(const ArmModel& arm, const SafetyMargins& margins, const PathSpace& space,
               const HitProblem& problem)
    : arm_(arm), margins_(margins), space_(space), problem_(problem) {
  guards_.reserve(capacity);
  evaluated_.resize(capacity);
  loads_.reserve(capacity);
  torque_states_.reserve(capacity);
  torques_nm_.reserve(capacity);
  torque_derivatives_.reserve(capacity);
}

bool Guards::add(const Guard& guard) {
  const auto same = [&](const Guard& other) {
    return other.kind == guard.kind && other.index == guard.index && other.sign == guard.sign &&
           std::abs(other.time_s - guard.time_s) < guard_tuning.same_instant_s &&
           space_.interval_at(other.time_s) == space_.interval_at(guard.time_s);
  };
  if (const auto known = std::find_if(guards_.begin(), guards_.end(), same);
      known != guards_.end()) {
    return std::exchange(known->duty, Guard::Duty::recalled) == Guard::Duty::resting;
  }
  if (size() < capacity) {
    guards_.push_back(guard);
    return true;
  }
  return false;
}

void Guards::rest_idle(const Eigen::VectorXd& slacks, const double* multipliers) {
  for (int k = 0; k < size(); ++k) {
    Guard& guard = guards_[k];
    if (guard.kind == Guard::Kind::clearance && guard.duty == Guard::Duty::on &&
        multipliers[k] == 0 && slacks[k] > guard_tuning.idle_m) {
      guard.duty = Guard::Duty::resting;
    }
  }
}

double Guards::from_hit_s(const Guard& guard, double stretch) const {
  return stretch * (guard.time_s - space_.time_s(space_.hit_node()));
}

double Guards::clearance_slack(const Guard& guard, double stretch, ClearanceModel::Pose& pose,
                               Evaluated& evaluated) const {
  double reserve_m = guard_tuning.clearance_reserve_m;
  std::optional<TossedBall>& ball = pose.ball;
  ball.reset();
  if (clearance_->concerns_ball(guard.index)) {
    const double time_s = from_hit_s(guard, stretch);
    ball = watched_ball(problem_, *clearance_, time_s);
    reserve_m =
        std::min(reserve_m, guard_tuning.closing_share * std::abs(time_s * problem_.closing_m_s));
    if (!ball) {
      return wide_m;
    }
  }
  const ClearanceModel::Spare spare = clearance_->spare(guard.index, pose);
  evaluated.by_q = spare.by_q;
  if (ball) {
    evaluated.by_ball = spare.by_other;
  }
  return spare.distance_m - reserve_m;
}

void Guards::evaluate(const Path& path, double stretch, Eigen::VectorXd& slacks) {
  const int joints = arm_.size();
  torque_states_.clear();
  ClearanceModel::Pose pose;  // Guards in a row often share their instant.
  double posed_s = absent;
  for (int k = 0; k < size(); ++k) {
    const Guard& guard = guards_[k];
    if (guard.duty == Guard::Duty::resting) {
      slacks[k] = wide_m;
      continue;
    }
    const int node = space_.interval_at(guard.time_s);
    Evaluated& evaluated = evaluated_[k];
    evaluated = {state_of(path[node], joints, guard.time_s - space_.time_s(node), stretch),
                 JointVector::Zero(joints)};
    if (guard.kind == Guard::Kind::clearance) {
      if (guard.time_s != posed_s) {
        posed_s = guard.time_s;
        pose = clearance_->pose(evaluated.state.q_rad, std::nullopt);
      }
      slacks[k] = clearance_slack(guard, stretch, pose, evaluated);
    } else if (guard.kind == Guard::Kind::torque) {
      torque_states_.push_back(evaluated.state);
    } else {
      const Joint& joint = arm_.joint(guard.index);
      const double limit_rad = guard.sign > 0 ? joint.lower_rad : joint.upper_rad;
      slacks[k] = guard.sign * (evaluated.state.q_rad[guard.index] - limit_rad) -
                  guard_tuning.range_reserve_rad -
                  (1 + braking_reserve) * room_needed(joint, guard, evaluated.state).distance_rad;
      evaluated.by_q[guard.index] = guard.sign;
    }
  }
  torques_nm_.resize(torque_states_.size());
  inverse_dynamics(arm_, torque_states_, torques_nm_);
  auto torque_nm = torques_nm_.begin();
  for (int k = 0; k < size(); ++k) {
    if (const Guard& guard = guards_[k]; guard.kind == Guard::Kind::torque) {
      slacks[k] = margins_.torque_fraction * (1 - guard_tuning.torque_reserve) +
                  guard.sign * (*torque_nm++)[guard.index] / arm_.joint(guard.index).max_torque_nm;
    }
  }
}

void Guards::differentiate(double stretch, int first, PathModel& model) {
  const int joints = arm_.size();
  torque_derivatives_.resize(torque_states_.size());
  inverse_dynamics_derivatives(arm_, torque_states_, torque_derivatives_);
  auto torque = torque_derivatives_.begin();
  loads_.clear();
  model.rows_with_normals = first;
  for (int k = 0; k < size(); ++k) {
    const Guard& guard = guards_[k];
    if (guard.duty == Guard::Duty::resting) {
      loads_.emplace_back();
      model.normals.col(first + k).setZero();
      continue;
    }
    const Evaluated& evaluated = evaluated_[k];
    JointLanes by_q = joint_lanes(evaluated.by_q);
    JointLanes by_dq = JointLanes::Zero();
    JointLanes by_ddq = JointLanes::Zero();
    HitVector by_hit = HitVector::Zero(problem_.shape.variables);
    if (guard.kind == Guard::Kind::torque) {
      const double per_nm = guard.sign / arm_.joint(guard.index).max_torque_nm;
      for (int joint = 0; joint < joints; ++joint) {
        by_q[joint] = per_nm * torque->by_q(guard.index, joint);
        by_dq[joint] = per_nm * torque->by_dq(guard.index, joint);
        by_ddq[joint] = per_nm * torque->by_ddq(guard.index, joint);
      }
      ++torque;
      if (problem_.stretch_variable != HitProblem::no_variable) {
        by_hit[problem_.stretch_variable] = -(by_dq * joint_lanes(evaluated.state.dq_rad_s) +
                                              2 * by_ddq * joint_lanes(evaluated.state.ddq_rad_s2))
                                                 .sum() /
                                            stretch;
      }
    } else if (guard.kind == Guard::Kind::range) {
      const double per_rad_s =
          (1 + braking_reserve) * guard.sign *
          room_needed(arm_.joint(guard.index), guard, evaluated.state).by_speed_s;
      by_dq[guard.index] = per_rad_s;
      if (problem_.stretch_variable != HitProblem::no_variable) {
        by_hit[problem_.stretch_variable] =
            -per_rad_s * evaluated.state.dq_rad_s[guard.index] / stretch;
      }
    } else if (!evaluated.by_ball.isZero(0)) {
      problem_.add_ball_gradient(from_hit_s(guard, stretch), evaluated.by_ball, by_hit);
    }
    const int node = space_.interval_at(guard.time_s);
    const double since_s = guard.time_s - space_.time_s(node);
    by_dq /= stretch;
    loads_.push_back({node,
                      {by_q, since_s * by_q + by_dq,
                       since_s * (since_s / 2 * by_q + by_dq) + by_ddq / (stretch * stretch),
                       JointLanes::Zero()}});
    model.normals.col(first + k) = by_hit;
    if (!by_hit.isZero(0)) {
      model.rows_with_normals = first + k + 1;
    }
  }
  model.rows = first + size();
  model.loads = loads_;
}

}  // namespace ttserve::trajectory
