#include "solvers/trajectory/watch.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sim/robot/friction.hpp"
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
  samples_.reserve(static_cast<std::size_t>((max_duration_s + longest_toss_s) / period_s_) +
                   2 * max_intervals + lane_count);
  const ClearanceModel& clearance = guards_.clearance();
  const int joints = arm_.size();
  of_pairs_.resize(clearance.pairs());
  least_spares_m_.resize(padded(clearance.pairs()));
  levers_m_.setZero(least_spares_m_.size(), joints + 1);
  for (int pair = 0; pair < clearance.pairs(); ++pair) {
    levers_m_.row(pair).head(joints) = clearance.levers_m(pair);
    levers_m_(pair, joints) = clearance.concerns_ball(pair) ? 1 : 0;
  }
}

/// The last is repeated to fill the lanes.
void Watch::take_samples(double stretch, double every_s, bool for_joints) {
  stretch_ = stretch;
  finding_ = Finding::fit;
  samples_.clear();
  const double period_s = every_s / stretch;
  const double launch_s = space_.time_s(space_.hit_node()) - problem_.launch_to_hit_s / stretch;
  for (int cycle = 0; !for_joints && launch_s + cycle * period_s < 0; ++cycle) {
    samples_.push_back({{}, launch_s + cycle * period_s});
  }
  auto cycle = static_cast<int>(space_.time_s(0) / period_s);
  for (int node = 0; node < space_.intervals(); ++node) {
    const double start_s = space_.time_s(node);
    const double end_s = space_.time_s(node + 1) - just_before_node_s;
    samples_.push_back({{node, 0}, start_s, true});
    for (; cycle * period_s < end_s; ++cycle) {
      if (cycle * period_s > start_s + just_before_node_s) {
        samples_.push_back({{node, cycle * period_s - start_s}, cycle * period_s});
      }
    }
    if (for_joints || node + 1 == space_.intervals()) {
      samples_.push_back({{node, end_s - start_s}, end_s});
    }
  }
  while (samples_.size() % lane_count != 0) {
    samples_.push_back(samples_.back());
  }
}

Instants Watch::instants_from(int first) const {
  Instants instants;
  for (int lane = 0; lane < lane_count; ++lane) {
    instants[lane] = samples_[first + lane].at;
  }
  return instants;
}

void Watch::add(const Guard& guard) {
  if (guard.time_s < 0) {
    finding_ = Finding::toss_meets_waiting_arm;
  } else if (guards_.add(guard) && finding_ != Finding::toss_meets_waiting_arm) {
    finding_ = Finding::guarded;
  } else if (finding_ == Finding::fit) {
    finding_ = Finding::unguardable;
  }
}

/// Guards the worst sample of a breach that has ended.
void Watch::close(Breach& breach) {
  if (!breach.open) {
    return;
  }
  breach.open = false;
  add(breach.worst);
  if (breach.worst.kind != Guard::Kind::clearance) {
    return;
  }
  for (int beside = -watch_tuning.neighbours; beside <= watch_tuning.neighbours; ++beside) {
    Guard neighbour = breach.worst;
    neighbour.time_s += beside * watch_tuning.neighbours_apart_s / stretch_;
    if (beside != 0 && neighbour.time_s > space_.time_s(1) &&
        neighbour.time_s < space_.time_s(space_.intervals() - 1)) {
      guards_.add(neighbour);
    }
  }
}

void Watch::note(Breach& breach, const Guard& guard, double slack, bool guard_anyway) {
  if (slack >= 0) {
    close(breach);
    return;
  }
  if (!breach.open || slack < breach.least_slack) {
    breach = {true, slack, guard};
  }
  if (guard_anyway) {
    add(guard);
  }
}

void Watch::note_joint(int index, int first, const spatial::JointInputs<Lanes>& state,
                       Lanes torque_nm) {
  const Joint& joint = arm_.joint(index);
  const Lanes spare_nm = margins_.torque_fraction * joint.max_torque_nm - magnitude(torque_nm);
  Breach& of_torque = of_torques_[index];
  for (int lane = 0; lane < lane_count && (of_torque.open || !(least_lane(spare_nm) >= 0));
       ++lane) {
    const Sample& sample = samples_[first + lane];
    // Each interval has an acceleration of its own, and so a breach of its own.
    if (sample.at_node) {
      close(of_torque);
    }
    note(of_torque, {Guard::Kind::torque, index, torque_nm[lane] < 0 ? 1 : -1, sample.time_s},
         spare_nm[lane], false);
  }

  const Lanes q_rad = state.q[index];
  const Lanes inside_rad = lesser(q_rad - joint.lower_rad, joint.upper_rad - q_rad);
  Breach& of_range = of_ranges_[index];
  if (!of_range.open && !has_speed_envelope(joint) &&
      least_lane(inside_rad - magnitude(state.dq[index]) * period_s_) >= 0) {
    return;
  }
  for (int lane = 0; lane < lane_count; ++lane) {
    const Sample& sample = samples_[first + lane];
    const double dq_rad_s = state.dq[index][lane];
    // A joint that turns round before the next sample goes farther than at either.
    const double turn_s = -dq_rad_s / state.ddq[index][lane];
    const double left_s = stretch_ * (space_.step_s(sample.at.node) - sample.at.since_s);
    const double turn_rad =
        turn_s > 0 && turn_s < std::min(period_s_, left_s) ? std::abs(dq_rad_s) * turn_s / 2 : 0;
    double above_rad = q_rad[lane] - joint.lower_rad;
    double below_rad = joint.upper_rad - q_rad[lane];
    if (dq_rad_s != 0) {
      (dq_rad_s < 0 ? above_rad : below_rad) -=
          std::max(turn_rad, braking_room(joint, std::abs(dq_rad_s)).distance_rad);
    }
    note(of_range, {Guard::Kind::range, index, above_rad < below_rad ? 1 : -1, sample.time_s},
         std::min(above_rad, below_rad) + (is_coarse() ? watch_tuning.coarse_ignored_rad : 0),
         has_speed_envelope(joint) && sample.at_node);
  }
}

Watch::Finding Watch::look_at_joints(const Path& path, double stretch) {
  take_samples(stretch, period_s_, true);
  for (int first = 0; first < std::ssize(samples_); first += lane_count) {
    const spatial::JointInputs<Lanes> state =
        states_at(path, arm_.size(), instants_from(first), stretch);
    const spatial::PerJoint<Lanes> of_links_nm = spatial::rnea(arm_, state);
    for (int index = 0; index < arm_.size(); ++index) {
      const Joint& joint = arm_.joint(index);
      const Lanes dq_rad_s = state.dq[index];
      const Lanes of_friction_nm =
          joint.coulomb_friction_nm == 0
              ? joint.viscous_friction_nm_s * dq_rad_s
              : lanes_of([&](int lane) { return friction_nm(joint, dq_rad_s[lane]); });
      note_joint(
          index, first, state,
          of_links_nm[index] + joint.rotor_inertia_kg_m2 * state.ddq[index] + of_friction_nm);
    }
  }
  for (int index = 0; index < arm_.size(); ++index) {
    close(of_ranges_[index]);
    close(of_torques_[index]);
  }
  return finding_;
}

/// A ball that is `gone` after its hit does not come back.
LaneBall Watch::ball_from(int first, bool& gone) const {
  constexpr double after_hit_s = 1e-6;
  LaneBall balls;
  for (int lane = 0; lane < lane_count && !gone; ++lane) {
    const double from_hit_s =
        stretch_ * (samples_[first + lane].time_s - space_.time_s(space_.hit_node()));
    if (const auto ball = watched_ball(problem_, guards_.clearance(), from_hit_s)) {
      balls.set(lane, *ball);
    } else {
      gone = from_hit_s > after_hit_s;
    }
  }
  return balls;
}

void Watch::note_pair(int pair, int first, Lanes spare_m) {
  for (int lane = 0; lane < lane_count; ++lane) {
    const Sample& sample = samples_[first + lane];
    note(of_pairs_[pair], {Guard::Kind::clearance, pair, 1, sample.time_s}, spare_m[lane],
         sample.at_node);
  }
}

// Conservative advancement from one batch of samples to the next, lane by lane: a pair is measured
// again only once it may have used up its room.
Watch::Finding Watch::look_at_clearances(const Path& path, double stretch, bool glance) {
  take_samples(stretch, glance && skips_in_a_glance() ? watch_tuning.glance_period_s : period_s_,
               false);
  const int joints = arm_.size();
  const int pairs = guards_.clearance().pairs();
  const double allowed_m = is_coarse() ? watch_tuning.coarse_ignored_m : -watch_tuning.rounding_m;
  LaneClearances& clearances = guards_.lane_clearances();
  least_spares_m_.setConstant(-1);
  spatial::PerJoint<Lanes> last_rad{};
  LaneBall last_ball;
  bool ball_gone = false;
  for (int first = 0; first < std::ssize(samples_); first += lane_count) {
    const spatial::PerJoint<Lanes> q_rad = angles_at(path, joints, instants_from(first));
    const LaneBall ball = ball_from(first, ball_gone);
    std::array<double, max_joints + 1> closing;
    for (int joint = 0; joint < joints; ++joint) {
      closing[joint] = -most_lane(magnitude(q_rad[joint] - last_rad[joint]));
      last_rad[joint] = q_rad[joint];
    }
    const LanePoint flown_m = ball.position_m - last_ball.position_m;
    closing[joints] = -most_lane(root(dot(flown_m, flown_m)) +
                                 magnitude(ball.blade_distance_m - last_ball.blade_distance_m));
    last_ball = ball;
    add_columns(columns_of(levers_m_), closing.data(), joints + 1, pairs, least_spares_m_.data());

    bool placed = false;
    for (int pair = 0; pair < pairs; ++pair) {
      if (least_spares_m_[pair] >= 0) {
        continue;
      }
      if (!std::exchange(placed, true)) {
        clearances.place(q_rad);
      }
      const Lanes spare_m = clearances.least_spare_m(pair, ball) + allowed_m;
      least_spares_m_[pair] = least_lane(spare_m);
      if (!(least_spares_m_[pair] >= 0) || of_pairs_[pair].open) {
        note_pair(pair, first, spare_m);
      }
    }
  }
  for (Breach& breach : of_pairs_) {
    close(breach);
  }
  return finding_;
}

}  // namespace ttserve::trajectory
