#pragma once

#include <vector>

#include "solvers/trajectory/guards.hpp"

namespace ttserve::trajectory {

/// Looks at a path between its nodes, as `unfit_to_run` will, and guards what it breaks there. It
/// allocates nothing for a motion of the length and the clearances that it was built for.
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

  /// Once the problem has been evaluated for this path.
  Finding look(const Path& path, double stretch);

  /// The worst breach of a clearance in the last look.
  [[nodiscard]] double deepest_m() const { return deepest_m_; }

 private:
  struct Sample {
    double time_s = 0;      ///< On the grid. Before its start, the arm waits.
    bool at_node = false;   ///< The first of its interval.
    JointLanes travel_rad;  ///< Of each joint, summed from the first sample on.
  };

  /// Consecutive samples that break one limit.
  struct Breach {
    bool open = false;
    double least_slack = 0;
    Guard worst;
  };

  struct PairWatch {
    JointLanes levers_m;
    int due = 0;  ///< It cannot come too close before this sample.
    Breach breach;
  };

  [[nodiscard]] bool is_coarse() const { return period_s_ > controller_cycle_s; }
  void take_samples(const Path& path);
  void note(Breach& breach, const Guard& guard, double slack, bool guard_anyway);
  void look_at_joints();
  void look_at_clearances();
  [[nodiscard]] int next_due(const PairWatch& pair, int sample, double spare_m,
                             double ball_m_s) const;

  const ArmModel& arm_;
  SafetyMargins margins_;
  const PathSpace& space_;
  const HitProblem& problem_;
  Guards& guards_;
  double period_s_;
  double stretch_ = 1;
  double deepest_m_ = 0;
  Finding finding_ = Finding::fit;
  std::vector<Sample> samples_;
  std::vector<JointState> states_;
  std::vector<JointVector> torques_nm_;
  std::vector<PairWatch> pairs_;
};

}  // namespace ttserve::trajectory
