#include "solvers/trajectory/path_space.hpp"

#include <algorithm>

namespace ttserve::trajectory {
namespace {

Ends zero_ends() { return zero_node(); }

}  // namespace

JointLanes joint_lanes(const JointVector& figures, double padding) {
  JointLanes lanes = JointLanes::Constant(padding);
  std::copy(figures.begin(), figures.end(), lanes.begin());
  return lanes;
}

PathSpace::PathSpace(int joints, int max_intervals)
    : joints_(joints),
      reference_(max_intervals + 1, zero_node()),
      gains_(max_intervals),
      no_loads_(reference_) {
  times_s_.reserve(max_intervals + 1);
  profiles_.fill(reference_);
}

void PathSpace::lay_out(std::span<const double> times_s, int hit_node,
                        const EffortWeights& weights) {
  times_s_.assign(times_s.begin(), times_s.end());
  hit_node_ = hit_node;
  weights_ = weights;
  weights_.of[acceleration].tail(JointLanes::RowsAtCompileTime - joints_).setOnes();
  factor();
  find_profiles();
}

void PathSpace::rest_at(const JointVector& home_rad) {
  home_rad_ = joint_lanes(home_rad);
  PathNode rest = zero_node();
  rest[angle] = home_rad_;
  std::fill(reference_.begin(), reference_.end(), rest);
}

void PathSpace::follow(const Motion& motion) {
  constexpr double just_before_s = 1e-9;
  const JointState now = motion.at(times_s_[0]);
  home_rad_ = joint_lanes(motion.q_rad.col(motion.intervals()));
  reference_[0] = {joint_lanes(now.q_rad), joint_lanes(now.dq_rad_s),
                   joint_lanes(motion.at(times_s_[0] - just_before_s).ddq_rad_s2),
                   JointLanes::Zero()};
  sample(motion, 1, reference_);
}

void PathSpace::sample(const Motion& motion, double stretch, Path& path) const {
  JointLanes q = reference_[0][angle];
  JointLanes dq = reference_[0][speed];
  JointLanes last = reference_[0][acceleration] - reference_[0][change];
  for (int k = 0; k < intervals(); ++k) {
    const double h = step_s(k);
    const JointLanes next = stretch * joint_lanes(motion.at(stretch * times_s_[k + 1]).dq_rad_s);
    const JointLanes ddq = (next - dq) / h;
    path[k] = {q, dq, ddq, ddq - last};
    q += h / 2 * (dq + next);
    dq = next;
    last = ddq;
  }
  path[intervals()] = {q, dq, JointLanes::Zero(), -last};
}

void PathSpace::write(const Path& path, double stretch, Motion& motion) const {
  const int first = motion.intervals() - intervals();
  motion.hit_node = first + hit_node_;
  for (int k = 0; k <= intervals(); ++k) {
    motion.time_s[first + k] = stretch * times_s_[k];
    for (int joint = 0; joint < joints_; ++joint) {
      motion.q_rad(joint, first + k) = path[k][angle][joint];
      motion.dq_rad_s(joint, first + k) = path[k][speed][joint] / stretch;
      if (k < intervals()) {
        motion.ddq_rad_s2(joint, first + k) = path[k][acceleration][joint] / (stretch * stretch);
      }
    }
  }
}

int PathSpace::interval_at(double time_s) const {
  return static_cast<int>(std::upper_bound(times_s_.begin() + 1, times_s_.end() - 1, time_s) -
                          times_s_.begin() - 1);
}

std::array<double, order_count> PathSpace::shares_at(int node) const {
  if (!weights_.per_second) {
    return {1, 1, 1, node < intervals() ? 1.0 : 0.0};
  }
  const double h = step_s(std::min(node, intervals() - 1));
  return {h, h, h, 1 / h};
}

PathNode PathSpace::weights_at(int node) const {
  const PathNode& of = weights_.of;
  const auto shares = shares_at(node);
  return {of[0] * shares[0], of[1] * shares[1], of[2] * shares[2], of[3] * shares[3]};
}

double PathSpace::effort(const Path& path, const Path& from) const {
  PathNode sums = zero_node();
  for (int k = 0; k <= intervals(); ++k) {
    const auto shares = shares_at(k);
    for (int order = 0; order < order_count; ++order) {
      sums[order] += shares[order] * (path[k][order] - from[k][order]).square();
    }
  }
  return dot(weights_.of, sums);
}

// The Riccati recursion of the state (angle q, speed v, last acceleration b). The effort to go is
// half of its quadratic form in P.
void PathSpace::factor() {
  JointLanes qq = JointLanes::Zero();
  JointLanes qv = qq;
  JointLanes qb = qq;
  JointLanes vv = qq;
  JointLanes vb = qq;
  JointLanes bb = 2 * weights_at(intervals())[change];
  for (int k = intervals() - 1; k >= 0; --k) {
    const double h = step_s(k);
    const PathNode weights = weights_at(k);
    const JointLanes smooth = 2 * weights[change];
    const JointLanes on_q = h * h / 2 * qq + h * qv + qb;
    const JointLanes on_v = h * h / 2 * qv + h * vv + vb;
    const JointLanes on_b = h * h / 2 * qb + h * vb + bb;
    const JointLanes across_v = h * on_q + on_v;
    Gain& gain = gains_[k];
    gain.yield =
        (2 * weights[acceleration] + smooth + h * h / 2 * on_q + h * on_v + on_b).inverse();
    gain.by = {-on_q * gain.yield, -across_v * gain.yield, smooth * gain.yield};
    vv += h * (h * qq + 2 * qv) + 2 * weights[speed] + across_v * gain.by[1];
    qv += h * qq + on_q * gain.by[1];
    qq += 2 * weights[angle] + on_q * gain.by[0];
    qb = on_q * gain.by[2];
    vb = across_v * gain.by[2];
    bb = smooth - smooth * gain.by[2];
  }
}

// Both sweeps wait on their last step, so each sum takes its newest term last.
void PathSpace::respond(const Path& loads, const Ends& end_loads, Path& deviation) const {
  const int last = intervals();
  const int hit = hit_node_;
  const double* const times_s = times_s_.data();
  const Gain* const gains = gains_.data();
  const PathNode* const load_on = loads.data();
  PathNode* const nodes = deviation.data();
  JointLanes on_q = loads[last][angle] + end_loads[2];
  JointLanes on_v = loads[last][speed] + end_loads[3];
  JointLanes on_b = -loads[last][change];
  for (int k = last - 1; k >= 0; --k) {
    const double h = times_s[k + 1] - times_s[k];
    const PathNode& load = load_on[k];
    const Gain& gain = gains[k];
    const JointLanes push =
        (load[acceleration] + load[change] + h * h / 2 * on_q) + (on_b + h * on_v);
    nodes[k][acceleration] = push * gain.yield;
    on_v = on_v + load[speed] + h * on_q + gain.by[1] * push;
    on_q = on_q + load[angle] + gain.by[0] * push;
    on_b = gain.by[2] * push - load[change];
    if (k == hit) {
      on_q += end_loads[0];
      on_v += end_loads[1];
    }
  }
  JointLanes q = JointLanes::Zero();
  JointLanes v = q;
  JointLanes b = q;
  for (int k = 0; k < last; ++k) {
    const double h = times_s[k + 1] - times_s[k];
    const Gain& gain = gains[k];
    PathNode& node = nodes[k];
    const JointLanes a = node[acceleration] + gain.by[2] * b + gain.by[0] * q + gain.by[1] * v;
    node[angle] = q;
    node[speed] = v;
    node[acceleration] = a;
    node[change] = a - b;
    q = q + h * v + h * h / 2 * a;
    v += h * a;
    b = a;
  }
  nodes[last] = {q, v, JointLanes::Zero(), -b};
}

Ends PathSpace::ends_in(const Path& deviation) const {
  return {deviation[hit_node_][angle], deviation[hit_node_][speed], deviation[intervals()][angle],
          deviation[intervals()][speed]};
}

// The ends' response to loads on them, inverted by Gauss-Jordan elimination, is their stiffness.
void PathSpace::find_profiles() {
  constexpr int count = 4;
  std::array<Ends, count> compliance;
  for (int end = 0; end < count; ++end) {
    stiffness_[end] = zero_ends();
    stiffness_[end][end].setOnes();
    respond(no_loads_, stiffness_[end], profiles_[end]);
    compliance[end] = ends_in(profiles_[end]);
  }
  for (int pivot = 0; pivot < count; ++pivot) {
    const JointLanes reciprocal = compliance[pivot][pivot].inverse();
    for (int column = 0; column < count; ++column) {
      compliance[pivot][column] *= reciprocal;
      stiffness_[pivot][column] *= reciprocal;
    }
    for (int row = 0; row < count; ++row) {
      const JointLanes share = compliance[row][pivot];
      for (int column = 0; row != pivot && column < count; ++column) {
        compliance[row][column] -= share * compliance[pivot][column];
        stiffness_[row][column] -= share * stiffness_[pivot][column];
      }
    }
  }
  for (int end = 0; end < count; ++end) {
    respond(no_loads_, stiffness_[end], profiles_[end]);
  }
}

Ends PathSpace::ends_of(const JointLanes& q_rad, const JointLanes& dq_rad_s) const {
  const Ends of_reference = ends_in(reference_);
  return {q_rad - of_reference[0], dq_rad_s - of_reference[1], home_rad_ - of_reference[2],
          -of_reference[3]};
}

Ends PathSpace::loads_for(const Ends& ends) const {
  Ends loads = zero_ends();
  for (std::size_t end = 0; end < ends.size(); ++end) {
    for (std::size_t other = 0; other < ends.size(); ++other) {
      loads[other] += stiffness_[end][other] * ends[end];
    }
  }
  return loads;
}

void PathSpace::bend(const Ends& ends, Path& path) const {
  const Ends of_reference = ends_in(reference_);
  const Ends of_path = ends_in(path);
  for (std::size_t end = 0; end < ends.size(); ++end) {
    const JointLanes lacking = ends[end] + of_reference[end] - of_path[end];
    for (int k = 0; k <= intervals(); ++k) {
      for (int order = 0; order < order_count; ++order) {
        path[k][order] += lacking * profiles_[end][k][order];
      }
    }
  }
}

}  // namespace ttserve::trajectory
