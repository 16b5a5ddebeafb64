#include "solvers/trajectory/path_space.hpp"

#include <algorithm>

namespace ttserve::trajectory {

PathSpace::PathSpace(int joints, int max_intervals)
    : joints_(joints),
      shares_(max_intervals + 1),
      reference_(joints, max_intervals),
      profiles_{reference_, reference_, reference_, reference_},
      feedforward_(max_intervals) {
  times_s_.reserve(max_intervals + 1);
  home_rad_.fill(JointLanes::Zero());
  for (int group = 0; group < groups(); ++group) {
    gains_[group].resize(max_intervals);
  }
}

void PathSpace::lay_out(std::span<const double> times_s, int hit_node,
                        const EffortWeights& weights) {
  times_s_.assign(times_s.begin(), times_s.end());
  hit_node_ = hit_node;
  for (int node = 0; node <= intervals(); ++node) {
    const double h = step_s(std::min(node, intervals() - 1));
    shares_[node] = weights.per_second ? std::array{h, h, h, 1 / h}
                                       : std::array{1.0, 1.0, 1.0, node < intervals() ? 1.0 : 0.0};
  }
  for (int group = 0; group < groups(); ++group) {
    for (int order = 0; order < order_count; ++order) {
      weights_[group][order] = joint_lanes(weights.of[order], group, 1);
    }
    factor(group);
    find_profiles(group);
  }
}

void PathSpace::rest_at(const JointVector& home_rad) {
  for (int group = 0; group < groups(); ++group) {
    PathNode rest = zero_node();
    rest[angle] = home_rad_[group] = joint_lanes(home_rad, group);
    std::fill_n(reference_[group], shares_.size(), rest);
  }
}

void PathSpace::follow(const Motion& motion) {
  constexpr double just_before_s = 1e-9;
  const JointState now = motion.at(times_s_[0]);
  const JointState before = motion.at(times_s_[0] - just_before_s);
  for (int group = 0; group < groups(); ++group) {
    home_rad_[group] = joint_lanes(motion.q_rad.col(motion.intervals()), group);
    reference_[group][0] = {joint_lanes(now.q_rad, group), joint_lanes(now.dq_rad_s, group),
                            joint_lanes(before.ddq_rad_s2, group), JointLanes::Zero()};
  }
  sample(motion, 1, reference_);
}

void PathSpace::sample(const Motion& motion, double stretch, Path& path) const {
  for (int group = 0; group < groups(); ++group) {
    const PathNode& start = reference_[group][0];
    JointLanes q = start[angle];
    JointLanes dq = start[speed];
    JointLanes last = start[acceleration] - start[change];
    for (int k = 0; k < intervals(); ++k) {
      const double h = step_s(k);
      const JointLanes next =
          stretch * joint_lanes(motion.at(stretch * times_s_[k + 1]).dq_rad_s, group);
      const JointLanes ddq = (next - dq) / h;
      path[group][k] = {q, dq, ddq, ddq - last};
      q += h / 2 * (dq + next);
      dq = next;
      last = ddq;
    }
    path[group][intervals()] = {q, dq, JointLanes::Zero(), -last};
  }
}

void PathSpace::write(const Path& path, double stretch, Motion& motion) const {
  const int first = motion.intervals() - intervals();
  const double pace = 1 / stretch;
  motion.hit_node = first + hit_node_;
  for (int k = 0; k <= intervals(); ++k) {
    motion.time_s[first + k] = stretch * times_s_[k];
    for (int joint = 0; joint < joints_; ++joint) {
      motion.q_rad(joint, first + k) = path(k, angle, joint);
      motion.dq_rad_s(joint, first + k) = path(k, speed, joint) * pace;
      if (k < intervals()) {
        motion.ddq_rad_s2(joint, first + k) = path(k, acceleration, joint) * (pace * pace);
      }
    }
  }
}

int PathSpace::interval_at(double time_s) const {
  return static_cast<int>(std::upper_bound(times_s_.begin() + 1, times_s_.end() - 1, time_s) -
                          times_s_.begin() - 1);
}

[[gnu::flatten]] double PathSpace::effort(const Path& path, const Path& from) const {
  double total = 0;
  for (int group = 0; group < groups(); ++group) {
    const PathNode* const nodes = path[group];
    const PathNode* const others = from[group];
    PathNode sums = zero_node();
    for (int k = 0, last = intervals(); k <= last; ++k) {
#pragma GCC unroll 4
      for (int order = 0; order < order_count; ++order) {
        sums[order] += shares_[k][order] * (nodes[k][order] - others[k][order]).square();
      }
    }
    total += dot(weights_[group], sums).sum();
  }
  return total;
}

// The Riccati recursion of the state (angle q, speed v, last acceleration b). The effort to go is
// half of its quadratic form in P.
void PathSpace::factor(int group) {
  const auto twice_weight = [&](int node, int order) -> JointLanes {
    return 2 * shares_[node][order] * weights_[group][order];
  };
  JointLanes qq = JointLanes::Zero();
  JointLanes qv = qq;
  JointLanes qb = qq;
  JointLanes vv = qq;
  JointLanes vb = qq;
  JointLanes bb = twice_weight(intervals(), change);
  for (int k = intervals() - 1; k >= 0; --k) {
    const double h = step_s(k);
    const JointLanes smooth = twice_weight(k, change);
    const JointLanes on_q = h * h / 2 * qq + h * qv + qb;
    const JointLanes on_v = h * h / 2 * qv + h * vv + vb;
    const JointLanes on_b = h * h / 2 * qb + h * vb + bb;
    const JointLanes across_v = h * on_q + on_v;
    Gain& gain = gains_[group][k];
    gain.yield =
        (twice_weight(k, acceleration) + smooth + h * h / 2 * on_q + h * on_v + on_b).inverse();
    gain.by = {-on_q * gain.yield, -across_v * gain.yield, smooth * gain.yield};
    vv += h * (h * qq + 2 * qv) + twice_weight(k, speed) + across_v * gain.by[1];
    qv += h * qq + on_q * gain.by[1];
    qq += twice_weight(k, angle) + on_q * gain.by[0];
    qb = on_q * gain.by[2];
    vb = across_v * gain.by[2];
    bb = smooth - smooth * gain.by[2];
  }
}

Ends PathSpace::ends_in(const PathNode* nodes) const {
  return {nodes[hit_node_][angle], nodes[hit_node_][speed], nodes[intervals()][angle],
          nodes[intervals()][speed]};
}

// The ends' response to loads on them, inverted by Gauss-Jordan elimination, is their stiffness.
void PathSpace::find_profiles(int group) {
  constexpr int count = 4;
  std::array<Ends, count>& stiffness = stiffness_[group];
  const auto respond_at = [&](int end) {
    PathNode* const nodes = profiles_[end][group];
    respond(
        group, [](int /*node*/) -> const PathNode* { return nullptr; }, stiffness[end],
        [nodes](int node, const PathNode& deviation) { nodes[node] = deviation; });
  };
  std::array<Ends, count> compliance;
  for (int end = 0; end < count; ++end) {
    stiffness[end] = zero_node();
    stiffness[end][end].setOnes();
    respond_at(end);
    compliance[end] = ends_in(profiles_[end][group]);
  }
  for (int pivot = 0; pivot < count; ++pivot) {
    const JointLanes reciprocal = compliance[pivot][pivot].inverse();
    for (int column = 0; column < count; ++column) {
      compliance[pivot][column] *= reciprocal;
      stiffness[pivot][column] *= reciprocal;
    }
    for (int row = 0; row < count; ++row) {
      const JointLanes share = compliance[row][pivot];
      for (int column = 0; row != pivot && column < count; ++column) {
        compliance[row][column] -= share * compliance[pivot][column];
        stiffness[row][column] -= share * stiffness[pivot][column];
      }
    }
  }
  for (int end = 0; end < count; ++end) {
    respond_at(end);
  }
}

Ends PathSpace::ends_of(int group, const JointLanes& q_rad, const JointLanes& dq_rad_s) const {
  const Ends of_reference = ends_in(reference_[group]);
  return {q_rad - of_reference[0], dq_rad_s - of_reference[1], home_rad_[group] - of_reference[2],
          -of_reference[3]};
}

Ends PathSpace::loads_for(int group, const Ends& ends) const {
  const std::array<Ends, 4>& by = stiffness_[group];
  Ends loads;
  for (std::size_t end = 0; end < ends.size(); ++end) {
    loads[end] =
        by[0][end] * ends[0] + by[1][end] * ends[1] + by[2][end] * ends[2] + by[3][end] * ends[3];
  }
  return loads;
}

void PathSpace::bend(const JointVector& q_rad, const JointVector& dq_rad_s, Path& path) const {
  for (int group = 0; group < groups(); ++group) {
    const Ends wanted{joint_lanes(q_rad, group), joint_lanes(dq_rad_s, group), home_rad_[group],
                      JointLanes::Zero()};
    PathNode* const nodes = path[group];
    const Ends present = ends_in(nodes);
    for (std::size_t end = 0; end < wanted.size(); ++end) {
      const JointLanes lacking = wanted[end] - present[end];
      const PathNode* const profile = profiles_[end][group];
      for (int k = 0, last = intervals(); k <= last; ++k) {
        for (int order = 0; order < order_count; ++order) {
          nodes[k][order] += lacking * profile[k][order];
        }
      }
    }
  }
}

void PathSpace::interpolate(const Path& from, const Path& towards, double share, Path& to) const {
  for (int group = 0; group < groups(); ++group) {
    const PathNode* const first = from[group];
    const PathNode* const second = towards[group];
    PathNode* const nodes = to[group];
    for (int k = 0, last = intervals(); k <= last; ++k) {
#pragma GCC unroll 4
      for (int order = 0; order < order_count; ++order) {
        nodes[k][order] = first[k][order] + share * (second[k][order] - first[k][order]);
      }
    }
  }
}

}  // namespace ttserve::trajectory
