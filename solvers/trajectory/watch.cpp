#include "solvers/trajectory/watch.hpp"

#include <algorithm>
#include <cmath>

#include "sim/robot/speed_envelope.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// The torque steps at a node, so an interval's own end is looked at too.
constexpr double just_before_node_s = 1e-10;

constexpr double longest_toss_s = 2;

}  // namespace

Watch::Watch(const ArmModel& arm, const SafetyMargins& margins, const PathSpace& space,
             const HitProblem& problem, Guards& guards, double period_s)
    : arm_(arm),
      margins_(margins),
      space_(space),
      problem_(problem),
      guards_(guards),
      period_s_(period_s) {}

void Watch::prepare(double max_duration_s, int max_intervals) {
  const auto samples =
      static_cast<std::size_t>((max_duration_s + longest_toss_s) / period_s_) + 2 * max_intervals;
  samples_.reserve(samples);
  states_.reserve(samples);
  torques_nm_.reserve(samples);
  pairs_.resize(guards_.clearance().pairs());
  for (int pair = 0; pair < guards_.clearance().pairs(); ++pair) {
    pairs_[pair].levers_m = joint_lanes(guards_.clearance().levers_m(pair));
  }
}

void Watch::take_samples(const Path& path) {
  samples_.clear();
  states_.clear();
  JointLanes last_rad = path[0][angle];
  JointLanes travel_rad = JointLanes::Zero();
  const auto take = [&](int node, double time_s, bool at_node) {
    const PathNode& from = path[node];
    const double since_s = std::max(time_s - space_.time_s(node), 0.0);
    const JointLanes q_rad =
        from[angle] + since_s * (from[speed] + since_s / 2 * from[acceleration]);
    travel_rad += (q_rad - last_rad).abs();
    last_rad = q_rad;
    samples_.push_back({time_s, at_node, travel_rad});
    states_.push_back(state_of(from, arm_.size(), since_s, stretch_));
  };
  const double period_s = period_s_ / stretch_;
  const double launch_s = space_.time_s(space_.hit_node()) - problem_.launch_to_hit_s / stretch_;
  for (int cycle = 0; launch_s + cycle * period_s < 0; ++cycle) {
    take(0, launch_s + cycle * period_s, false);
  }
  auto cycle = static_cast<int>(space_.time_s(0) / period_s);
  for (int node = 0; node < space_.intervals(); ++node) {
    const double end_s = space_.time_s(node + 1) - just_before_node_s;
    take(node, space_.time_s(node), true);
    for (; cycle * period_s < end_s; ++cycle) {
      if (cycle * period_s > space_.time_s(node) + just_before_node_s) {
        take(node, cycle * period_s, false);
      }
    }
    take(node, end_s, false);
  }
}

/// Guards the worst sample of each breach when it ends, and others on the way if told to.
void Watch::note(Breach& breach, const Guard& guard, double slack, bool guard_anyway) {
  const auto add = [this](const Guard& added) {
    if (added.time_s < 0) {
      finding_ = Finding::toss_meets_waiting_arm;
    } else if (guards_.add(added) && finding_ != Finding::toss_meets_waiting_arm) {
      finding_ = Finding::guarded;
    } else if (finding_ == Finding::fit) {
      finding_ = Finding::unguardable;
    }
  };
  if (slack >= 0) {
    if (breach.open) {
      add(breach.worst);
      for (const int beside : {-2, -1, 1, 2}) {
        Guard neighbour = breach.worst;
        neighbour.time_s += beside * watch_tuning.neighbours_apart_s / stretch_;
        if (neighbour.kind == Guard::Kind::clearance && neighbour.time_s > space_.time_s(1) &&
            neighbour.time_s < space_.time_s(space_.intervals() - 1)) {
          guards_.add(neighbour);
        }
      }
    }
    breach.open = false;
    return;
  }
  if (!breach.open || slack < breach.least_slack) {
    breach = {true, slack, guard};
  }
  if (guard_anyway) {
    add(guard);
  }
}

void Watch::look_at_joints() {
  torques_nm_.resize(states_.size());
  inverse_dynamics(arm_, states_, torques_nm_);
  const int count = static_cast<int>(samples_.size());
  for (int index = 0; index < arm_.size(); ++index) {
    const Joint& joint = arm_.joint(index);
    const double usable_nm = margins_.torque_fraction * joint.max_torque_nm;
    Breach of_range;
    Breach of_torque;
    for (int k = 0; k < count; ++k) {
      const Sample& sample = samples_[k];
      double above_rad = states_[k].q_rad[index] - joint.lower_rad;
      double below_rad = joint.upper_rad - states_[k].q_rad[index];
      if (const double dq_rad_s = states_[k].dq_rad_s[index];
          has_speed_envelope(joint) && dq_rad_s != 0) {
        (dq_rad_s < 0 ? above_rad : below_rad) -=
            braking_room(joint, std::abs(dq_rad_s)).distance_rad;
      }
      const double torque_nm = torques_nm_[k][index];
      const double spare_rad =
          std::min(above_rad, below_rad) + (is_coarse() ? watch_tuning.coarse_ignored_rad : 0);
      const double spare_nm = usable_nm - std::abs(torque_nm);
      if (sample.time_s < 0 ||
          (spare_rad >= 0 && spare_nm >= 0 && !of_range.open && !of_torque.open)) {
        continue;
      }
      note(of_range, {Guard::Kind::range, index, above_rad < below_rad ? 1 : -1, sample.time_s},
           spare_rad, has_speed_envelope(joint) && sample.at_node);
      // Each interval has an acceleration of its own, and so a breach of its own.
      if (sample.at_node) {
        note(of_torque, {}, 0, false);
      }
      note(of_torque, {Guard::Kind::torque, index, torque_nm < 0 ? 1 : -1, sample.time_s}, spare_nm,
           false);
    }
    note(of_range, {}, 0, false);
    note(of_torque, {}, 0, false);
  }
}

int Watch::next_due(const PairWatch& pair, int sample, double spare_m, double ball_m_s) const {
  const auto reach_m = [&](int at) {
    return (pair.levers_m * samples_[at].travel_rad).sum() +
           ball_m_s * stretch_ * samples_[at].time_s;
  };
  const int last = static_cast<int>(samples_.size()) - 1;
  const double safe_m = reach_m(sample) + spare_m;
  if (reach_m(last) < safe_m) {
    return last + 1;
  }
  // Pairs that are due at round numbers share their poses, the rounder the longer the wait.
  int stride = 1;
  int due = sample + 1;
  for (int next = due; next <= last && reach_m(next - 1) < safe_m;) {
    due = next;
    stride *= next - sample >= 2 * stride ? 2 : 1;
    next = (next | (stride - 1)) + 1;
  }
  return due;
}

// A pair is not looked at again until its parts have moved far enough to use up its spare distance.
void Watch::look_at_clearances() {
  const ClearanceModel& clearance = guards_.clearance();
  const double hit_s = space_.time_s(space_.hit_node());
  // What the ball is owed changes too, by half the closing speed at most.
  const double ball_m_s = problem_.max_ball_speed_m_s + std::abs(problem_.closing_m_s) / 2;
  const int count = static_cast<int>(samples_.size());
  for (PairWatch& pair : pairs_) {
    pair.due = 0;
  }
  for (int k = 0; k < count;) {
    const Sample& sample = samples_[k];
    const double from_hit_s = stretch_ * (sample.time_s - hit_s);
    ClearanceModel::Pose pose = clearance.pose(states_[k].q_rad, std::nullopt);
    int next = count;
    for (int index = 0; index < clearance.pairs(); ++index) {
      PairWatch& pair = pairs_[index];
      if (pair.due == k) {
        const bool of_ball = clearance.concerns_ball(index);
        if (of_ball && !pose.ball) {
          pose.ball = watched_ball(problem_, clearance, from_hit_s);
        }
        const double spare_m =
            clearance.least_spare_m(index, pose) +
            (is_coarse() ? watch_tuning.coarse_ignored_m : -watch_tuning.rounding_m);
        note(pair.breach, {Guard::Kind::clearance, index, 1, sample.time_s}, spare_m,
             sample.at_node);
        deepest_m_ = std::max(deepest_m_, -spare_m);
        const bool ball_is_back_soon = of_ball && !pose.ball && std::abs(from_hit_s) < period_s_;
        pair.due = spare_m <= 0 || ball_is_back_soon
                       ? k + 1
                       : next_due(pair, k, spare_m, of_ball ? ball_m_s : 0);
      }
      next = std::min(next, pair.due);
    }
    k = next;
  }
  for (PairWatch& pair : pairs_) {
    note(pair.breach, {}, 0, false);
  }
}

Watch::Finding Watch::look(const Path& path, double stretch) {
  stretch_ = stretch;
  finding_ = Finding::fit;
  deepest_m_ = 0;
  take_samples(path);
  look_at_joints();
  look_at_clearances();
  return finding_;
}

}  // namespace ttserve::trajectory
