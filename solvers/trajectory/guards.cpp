#include "solvers/trajectory/guards.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "sim/robot/speed_envelope.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// The slack of a clearance from a ball that is not there.
constexpr double wide_m = 1;

/// Before the end of the range that a guard keeps its joint from.
BrakingRoom room_needed(const Joint& joint, const Guard& guard, const JointState& state) {
  const BrakingRoom room = braking_room(joint, -guard.sign * state.dq_rad_s[guard.index]);
  const double factor = 1 + guard_tuning.braking_reserve;
  return {factor * room.distance_rad, factor * room.by_speed_s};
}

}  // namespace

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
  imposed_.reserve(capacity);
  rows_.resize(capacity);
  torque_states_.reserve(capacity);
  torques_nm_.reserve(capacity);
  torque_derivatives_.reserve(capacity);
}

void Guards::clear() {
  guards_.clear();
  imposed_.clear();
}

bool Guards::add(const Guard& guard) {
  const int node = space_.interval_at(guard.time_s);
  for (int k = 0; k < size(); ++k) {
    Guard& known = guards_[k];
    if (known.index == guard.index && known.kind == guard.kind && known.sign == guard.sign &&
        evaluated_[k].at.node == node &&
        (known.piece == guard.piece || guard.piece == Guard::nearest_piece) &&
        std::abs(known.time_s - guard.time_s) < guard_tuning.same_instant_s) {
      const bool rested = std::exchange(known.duty, Guard::Duty::recalled) == Guard::Duty::resting;
      if (rested) {
        impose(k);
      }
      return rested;
    }
  }
  if (size() == capacity) {
    return false;
  }
  evaluated_[size()] = {.at = {node, guard.time_s - space_.time_s(node)}, .piece = guard.piece};
  guards_.push_back(guard);
  impose(size() - 1);
  return true;
}

bool Guards::add_nearer_pieces() {
  bool added = false;
  for (int k = 0, known = size(); k < known; ++k) {
    if (const auto piece = std::exchange(evaluated_[k].nearer_piece, std::nullopt)) {
      added =
          add({Guard::Kind::clearance, guards_[k].index, 1, guards_[k].time_s, *piece}) || added;
    }
  }
  return added;
}

/// Those of one pair stand together, and are evaluated side by side.
void Guards::impose(int index) {
  const auto before = [this](int a, int b) {
    return std::tie(guards_[a].kind, guards_[a].index) <
           std::tie(guards_[b].kind, guards_[b].index);
  };
  imposed_.insert(std::upper_bound(imposed_.begin(), imposed_.end(), index, before), index);
}

double Guards::from_hit_s(const Guard& guard, double stretch) const {
  return stretch * (guard.time_s - space_.time_s(space_.hit_node()));
}

/// The batch is of one pair, and fits the lanes.
void Guards::evaluate_pair(const Path& path, double stretch, std::span<const int> batch,
                           Eigen::VectorXd& slacks) {
  constexpr double touching_m = 1e-6;
  const int joints = arm_.size();
  const int pair = guards_[batch[0]].index;
  const bool of_ball = clearance_->concerns_ball(pair);
  const int count = static_cast<int>(batch.size());
  Instants instants;
  std::array<std::optional<TossedBall>, lane_count> balls;
  LaneBall lane_ball;
  Lanes pieces{};
  for (int lane = 0; lane < lane_count; ++lane) {
    const int index = batch[std::min(lane, count - 1)];
    instants[lane] = evaluated_[index].at;
    pieces[lane] = guards_[index].piece;
    if (of_ball && lane < count) {
      balls[lane] = watched_ball(problem_, *clearance_, from_hit_s(guards_[index], stretch));
    }
    if (const auto& ball = balls[lane]) {
      lane_ball.set(lane, *ball);
    }
  }
  lane_clearances_.place(angles_at(path, joints, instants));
  const LaneClearances::Spares spares = lane_clearances_.spares(pair, lane_ball, pieces);
  for (int lane = 0; lane < count; ++lane) {
    Evaluated& evaluated = evaluated_[batch[lane]];
    ClearanceModel::Spare spare{wide_m, JointVector::Zero(joints)};
    evaluated.piece = guards_[batch[lane]].piece;
    evaluated.nearer_piece.reset();
    if (!(spares.apart_m[lane] > touching_m)) {
      const JointState state = state_at(path, joints, evaluated.at, stretch);
      spare = clearance_->spare(pair, clearance_->pose(state.q_rad, balls[lane]));
    } else if (!of_ball || balls[lane]) {
      evaluated.piece = static_cast<int>(spares.piece[lane]);
      if (spares.nearest_m[lane] < std::min(spares.distance_m[lane], guard_tuning.near_piece_m)) {
        evaluated.nearer_piece = static_cast<int>(spares.nearest_piece[lane]);
      }
      spare.distance_m = spares.distance_m[lane];
      spare.by_other = {spares.by_other.x[lane], spares.by_other.y[lane], spares.by_other.z[lane]};
      for (int joint = 0; joint < joints; ++joint) {
        spare.by_q[joint] = spares.by_q[joint][lane];
      }
    }
    for (int group = 0; group < space_.groups(); ++group) {
      evaluated.by_q[group] = joint_lanes(spare.by_q, group);
    }
    const bool near_ball = of_ball && spare.distance_m < guard_tuning.near_ball_m;
    evaluated.by_ball = near_ball ? spare.by_other : Vec3::Zero();
    const double closing_m =
        of_ball ? std::abs(from_hit_s(guards_[batch[lane]], stretch) * problem_.closing_m_s)
                : unbounded;
    slacks[batch[lane]] = spare.distance_m - std::min(guard_tuning.clearance_reserve_m,
                                                      guard_tuning.closing_share * closing_m);
  }
}

void Guards::evaluate_joints(const Path& path, double stretch, Eigen::VectorXd& slacks) {
  torque_states_.clear();
  for (const int k : imposed_) {
    const Guard& guard = guards_[k];
    if (guard.kind == Guard::Kind::clearance) {
      break;
    }
    JointState& state = evaluated_[k].state;
    state = state_at(path, arm_.size(), evaluated_[k].at, stretch);
    if (guard.kind == Guard::Kind::torque) {
      torque_states_.push_back(state);
    } else {
      const Joint& joint = arm_.joint(guard.index);
      const double limit_rad = guard.sign > 0 ? joint.lower_rad : joint.upper_rad;
      slacks[k] = guard.sign * (state.q_rad[guard.index] - limit_rad) -
                  guard_tuning.range_reserve_rad - room_needed(joint, guard, state).distance_rad;
    }
  }
  torques_nm_.resize(torque_states_.size());
  inverse_dynamics(arm_, torque_states_, torques_nm_);
  auto torque_nm = torques_nm_.begin();
  for (auto k = imposed_.begin(); torque_nm != torques_nm_.end(); ++k) {
    if (const Guard& guard = guards_[*k]; guard.kind == Guard::Kind::torque) {
      slacks[*k] = margins_.torque_fraction * (1 - guard_tuning.torque_reserve) +
                   guard.sign * (*torque_nm++)[guard.index] / arm_.joint(guard.index).max_torque_nm;
    }
  }
}

void Guards::evaluate(const Path& path, double stretch, Eigen::VectorXd& slacks) {
  evaluate_joints(path, stretch, slacks);
  for (std::span<const int> rest = imposed_; !rest.empty();) {
    const Guard& guard = guards_[rest[0]];
    std::size_t count = 1;
    if (guard.kind == Guard::Kind::clearance) {
      while (count < std::min<std::size_t>(rest.size(), lane_count) &&
             guards_[rest[count]].index == guard.index) {
        ++count;
      }
      evaluate_pair(path, stretch, rest.first(count), slacks);
    }
    rest = rest.subspan(count);
  }
}

/// A guard of a range, or of a torque with these derivatives.
void Guards::differentiate_joint(int index, double stretch, const TorqueDerivatives* torque,
                                 PathModel& model) {
  const Guard& guard = guards_[index];
  const Joint& joint = arm_.joint(guard.index);
  const JointState& state = evaluated_[index].state;
  const JointVector none = JointVector::Zero(arm_.size());
  JointState by{none, none, none};
  if (guard.kind == Guard::Kind::torque) {
    const double per_nm = guard.sign / joint.max_torque_nm;
    by = {per_nm * torque->by_q.row(guard.index), per_nm * torque->by_dq.row(guard.index),
          per_nm * torque->by_ddq.row(guard.index)};
  } else {
    by.q_rad[guard.index] = guard.sign;
    by.dq_rad_s[guard.index] = guard.sign * room_needed(joint, guard, state).by_speed_s;
  }
  PathRow& row = rows_[index];
  const double since_s = evaluated_[index].at.since_s;
  for (int group = 0; group < space_.groups(); ++group) {
    const JointLanes by_q = joint_lanes(by.q_rad, group);
    const JointLanes by_dq = joint_lanes(by.dq_rad_s, group) / stretch;
    const JointLanes by_ddq = joint_lanes(by.ddq_rad_s2, group) / (stretch * stretch);
    row.load.by[group] = {by_q, since_s * by_q + by_dq,
                          since_s * (since_s / 2 * by_q + by_dq) + by_ddq, JointLanes::Zero()};
  }
  row.has_normal = problem_.stretch_variable != HitProblem::no_variable;
  if (row.has_normal) {
    auto normal = model.normals.col(model.first_path_row() + index);
    normal.setZero();
    normal[problem_.stretch_variable] =
        -(by.dq_rad_s.dot(state.dq_rad_s) + 2 * by.ddq_rad_s2.dot(state.ddq_rad_s2)) / stretch;
  }
}

void Guards::differentiate(double stretch, PathModel& model) {
  torque_derivatives_.resize(torque_states_.size());
  inverse_dynamics_derivatives(arm_, torque_states_, torque_derivatives_);
  const TorqueDerivatives* torque = torque_derivatives_.data();
  const int variables = problem_.shape.variables;
  for (const int k : imposed_) {
    const Guard& guard = guards_[k];
    const Evaluated& evaluated = evaluated_[k];
    PathRow& row = rows_[k];
    row.load.node = evaluated.at.node;
    if (guard.kind != Guard::Kind::clearance) {
      differentiate_joint(k, stretch, torque, model);
      torque += guard.kind == Guard::Kind::torque ? 1 : 0;
      continue;
    }
    const double since_s = evaluated.at.since_s;
    for (int group = 0; group < space_.groups(); ++group) {
      const JointLanes& by_q = evaluated.by_q[group];
      row.load.by[group] = {by_q, since_s * by_q, since_s * since_s / 2 * by_q, JointLanes::Zero()};
    }
    row.has_normal = !evaluated.by_ball.isZero(0);
    if (row.has_normal) {
      HitVector by_hit = HitVector::Zero(variables);
      problem_.add_ball_gradient(from_hit_s(guard, stretch), evaluated.by_ball, by_hit);
      model.normals.col(model.first_path_row() + k).head(variables) = by_hit;
    }
  }
  model.path_rows = rows_;
  model.imposed = imposed_;
}

}  // namespace ttserve::trajectory
