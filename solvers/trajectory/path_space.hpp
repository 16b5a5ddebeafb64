#pragma once

#include <array>
#include <span>
#include <vector>

#include "sim/robot/motion.hpp"
#include "solvers/trajectory/path.hpp"

namespace ttserve::trajectory {

/// The effort of a path is the sum of these times its squared deviations from a reference.
struct EffortWeights {
  std::array<JointVector, order_count> of;
  bool per_second = false;  ///< An integral over time. If not, every node counts alike.
};

/// The paths on one grid of times, and how their least effort answers to loads. Only construction
/// allocates.
class PathSpace {
 public:
  PathSpace(int joints, int max_intervals);

  /// At least two intervals must lie on either side of the hit.
  void lay_out(std::span<const double> times_s, int hit_node, const EffortWeights& weights);

  /// Makes rest in this pose the reference, and the end of every path.
  void rest_at(const JointVector& home_rad);

  /// Makes the rest of a motion the reference, as nearly as this grid can follow it.
  void follow(const Motion& motion);

  /// A path from the reference's start with a motion's speeds at the nodes. The motion runs
  /// `stretch` times as slowly as the grid.
  void sample(const Motion& motion, double stretch, Path& path) const;

  /// Writes a path into the last nodes of a motion that has room for it.
  void write(const Path& path, double stretch, Motion& motion) const;

  [[nodiscard]] int joints() const { return joints_; }
  [[nodiscard]] int groups() const { return groups_of(joints_); }
  [[nodiscard]] int intervals() const { return static_cast<int>(times_s_.size()) - 1; }
  [[nodiscard]] int hit_node() const { return hit_node_; }
  [[nodiscard]] std::span<const double> times_s() const { return times_s_; }
  [[nodiscard]] double time_s(int node) const { return times_s_[node]; }
  [[nodiscard]] double step_s(int interval) const {
    return times_s_[interval + 1] - times_s_[interval];
  }
  [[nodiscard]] int interval_at(double time_s) const;
  [[nodiscard]] const Path& reference() const { return reference_; }

  /// The weight of one figure in the effort.
  [[nodiscard]] double weight(int node, int order, int joint) const {
    return figure_of(weights_, order, joint) * shares_[node][order];
  }

  /// The effort of the difference of two paths.
  [[nodiscard]] double effort(const Path& path, const Path& from) const;

  /// The deviations from the reference of a path that passes the hit so, and ends as it must.
  [[nodiscard]] Ends ends_of(int group, const JointLanes& q_rad, const JointLanes& dq_rad_s) const;

  /// The gradient of the least effort by the ends, and its constant Hessian.
  [[nodiscard]] Ends loads_for(int group, const Ends& ends) const;
  [[nodiscard]] double stiffness(int end, int other, unsigned joint) const {
    return stiffness_[joint / group_size][end][other][joint % group_size];
  }

  /// The path of least effort with one of the ends at 1 and the others at 0.
  [[nodiscard]] const Path& profile(int end) const { return profiles_[end]; }

  /// The deviation that minimises the effort less the work of the loads, by one Riccati sweep.
  /// `load_on(node)` is null where there is none. `take(node, deviation)` is called in order, and
  /// what it does costs little, for the sweep mostly waits on its own last step.
  template <class LoadOn, class Take>
  void respond(int group, const LoadOn& load_on, const Ends& end_loads, const Take& take) const;

  /// Changes a path by the least effort so that it passes the hit so, and ends as it must.
  void bend(const JointVector& q_rad, const JointVector& dq_rad_s, Path& path) const;

  /// to = from + share · (towards − from)
  void interpolate(const Path& from, const Path& towards, double share, Path& to) const;

 private:
  /// The acceleration is `by` times (angle, speed, last acceleration), plus `yield` times the load.
  struct Gain {
    std::array<JointLanes, 3> by;
    JointLanes yield;
  };

  void factor(int group);
  void find_profiles(int group);
  [[nodiscard]] Ends ends_in(const PathNode* nodes) const;

  ByGroup<PathNode> weights_;
  ByGroup<JointLanes> home_rad_;
  ByGroup<std::array<Ends, 4>> stiffness_;
  int joints_;
  int hit_node_ = 0;
  std::vector<double> times_s_;
  std::vector<std::array<double, order_count>> shares_;  ///< Of the weights, at each node.
  Path reference_;
  ByGroup<std::vector<Gain>> gains_;
  std::array<Path, 4> profiles_;
  mutable std::vector<JointLanes> feedforward_;
};

// Both sweeps wait on their last step, so each sum takes its newest term last.
template <class LoadOn, class Take>
[[gnu::flatten]] void PathSpace::respond(int group, const LoadOn& load_on, const Ends& end_loads,
                                         const Take& take) const {
  const int last = intervals();
  const int hit = hit_node_;
  const double* const times_s = times_s_.data();
  const Gain* const gains = gains_[group].data();
  JointLanes* const feedforward = feedforward_.data();
  JointLanes on_q = end_loads[2];
  JointLanes on_v = end_loads[3];
  JointLanes on_b = JointLanes::Zero();
  if (const PathNode* const load = load_on(last)) {
    on_q += (*load)[angle];
    on_v += (*load)[speed];
    on_b -= (*load)[change];
  }
  for (int k = last - 1; k >= 0; --k) {
    const double h = times_s[k + 1] - times_s[k];
    const Gain& gain = gains[k];
    const PathNode* const load = load_on(k);
    JointLanes push = h * h / 2 * on_q + (on_b + h * on_v);
    on_v += h * on_q;
    on_b.setZero();
    if (load != nullptr) {
      push += (*load)[acceleration] + (*load)[change];
      on_q += (*load)[angle];
      on_v += (*load)[speed];
      on_b = -(*load)[change];
    }
    feedforward[k] = push * gain.yield;
    on_q += gain.by[0] * push;
    on_v += gain.by[1] * push;
    on_b += gain.by[2] * push;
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
    const JointLanes a = feedforward[k] + gain.by[2] * b + gain.by[0] * q + gain.by[1] * v;
    take(k, PathNode{q, v, a, a - b});
    q = q + h * v + h * h / 2 * a;
    v += h * a;
    b = a;
  }
  take(last, PathNode{q, v, JointLanes::Zero(), -b});
}

}  // namespace ttserve::trajectory
