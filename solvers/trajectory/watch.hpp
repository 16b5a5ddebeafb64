#pragma once

#include <vector>

#include "solvers/trajectory/guards.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {

/// Looks at a path between its nodes, as the referee will, and guards what it breaks there. It
/// allocates nothing for a motion of the length and the clearances that it was prepared for.
class Watch {
 public:
  enum class Finding {
    fit,
    guarded,
    unguardable,  ///< All that is broken is guarded already, or there is no room for more.
    toss_meets_waiting_arm,
  };

  /// All must outlive this. It looks every `period_s`, and at both ends of each interval.
  Watch(const ArmModel& arm, const SafetyMargins& margins, const PathSpace& space,
        const HitProblem& problem, Guards& guards, double period_s);

  /// Makes room for motions of up to this length and as many intervals, after the guards have been
  /// given their clearances.
  void prepare(double max_duration_s, int max_intervals);

  /// Once the problem has been evaluated for this path. A glance looks less often.
  Finding look_at_clearances(const Path& path, double stretch, bool glance = false);
  [[nodiscard]] bool skips_in_a_glance() const { return watch_tuning.glance_period_s > period_s_; }
  /// At their ranges and torques.
  Finding look_at_joints(const Path& path, double stretch);

 private:
  struct Sample {
    PathInstant at;
    double time_s = 0;     ///< On the grid. Before its start, the arm waits.
    bool at_node = false;  ///< The first of its interval.
  };

  /// Consecutive samples that break one limit.
  struct Breach {
    bool open = false;
    double least_slack = 0;
    Guard worst;
  };

  [[nodiscard]] bool is_coarse() const { return period_s_ > controller_cycle_s; }
  void take_samples(double stretch, double every_s, bool for_joints);
  [[nodiscard]] Instants instants_from(int first) const;
  void add(const Guard& guard);
  void note(Breach& breach, const Guard& guard, double slack, bool guard_anyway);
  void close(Breach& breach);
  [[nodiscard]] LaneBall ball_from(int first, bool& gone) const;
  void note_pair(int pair, int first, Lanes spare_m);
  void note_joint(int index, int first, const spatial::JointInputs<Lanes>& state, Lanes torque_nm);

  const ArmModel& arm_;
  SafetyMargins margins_;
  const PathSpace& space_;
  const HitProblem& problem_;
  Guards& guards_;
  double period_s_;
  double stretch_ = 1;
  Finding finding_ = Finding::fit;
  std::vector<Sample> samples_;
  /// A row for each pair: the most that it closes per radian of each joint, and per metre of the
  /// ball.
  Eigen::MatrixXd levers_m_;
  Eigen::VectorXd least_spares_m_;
  std::vector<Breach> of_pairs_;
  spatial::PerJoint<Breach> of_ranges_;
  spatial::PerJoint<Breach> of_torques_;
};

}  // namespace ttserve::trajectory
