#pragma once

#include <vector>

#include "sim/robot/dynamics.hpp"
#include "solvers/trajectory/path_qp.hpp"

namespace ttserve::trajectory {

/// A limit that is imposed at one instant. Most of these never come into play, so one is added only
/// where a path has broken it: the exchange method of semi-infinite programming.
struct Guard {
  enum class Kind { range, torque, clearance };

  Kind kind = Kind::clearance;
  int index = 0;      ///< The joint, or the ClearanceModel's pair.
  int sign = 1;       ///< 1 for a joint's lower limit, -1 for its upper one.
  double time_s = 0;  ///< On the grid.

  /// One that is far from binding rests and costs no time, until it is broken again. It rests only
  /// once.
  enum class Duty { on, resting, recalled };
  Duty duty = Duty::on;
};

/// The state of a path at a time within an interval, when it is run `stretch` times as slowly.
JointState state_of(const PathNode& node, int joints, double since_s, double stretch);

/// The ball at a time from the hit, with what it is owed, if it is watched then.
std::optional<TossedBall> watched_ball(const HitProblem& problem, const ClearanceModel& clearance,
                                       double from_hit_s);

/// The rows of the guards. Each keeps a reserve, so that the instants beside it hold too. Only
/// construction allocates.
class Guards {
 public:
  static constexpr int capacity = 400;

  /// All must outlive this.
  Guards(const ArmModel& arm, const SafetyMargins& margins, const PathSpace& space,
         const HitProblem& problem);

  /// The model must outlive every later call.
  void keep_clear_of(const ClearanceModel& clearance) { clearance_ = &clearance; }
  [[nodiscard]] const ClearanceModel& clearance() const { return *clearance_; }

  void clear() { guards_.clear(); }
  /// False if it is there already, or if there is no room.
  bool add(const Guard& guard);
  [[nodiscard]] const std::vector<Guard>& all() const { return guards_; }
  [[nodiscard]] int size() const { return static_cast<int>(guards_.size()); }

  /// Given each guard's slack and multiplier.
  void rest_idle(const Eigen::VectorXd& slacks, const double* multipliers);

  /// Writes each guard's slack, once the problem has been evaluated.
  void evaluate(const Path& path, double stretch, Eigen::VectorXd& slacks);

  /// Writes the gradients, at the path that was evaluated last, as a model's rows from `first` on.
  void differentiate(double stretch, int first, PathModel& model);

 private:
  struct Evaluated {
    JointState state;
    JointVector by_q;
    Vec3 by_ball = Vec3::Zero();
  };

  [[nodiscard]] double from_hit_s(const Guard& guard, double stretch) const;
  double clearance_slack(const Guard& guard, double stretch, ClearanceModel::Pose& pose,
                         Evaluated& evaluated) const;

  const ArmModel& arm_;
  SafetyMargins margins_;
  const PathSpace& space_;
  const HitProblem& problem_;
  const ClearanceModel* clearance_ = nullptr;
  std::vector<Guard> guards_;
  std::vector<Evaluated> evaluated_;
  std::vector<PathLoad> loads_;
  std::vector<JointState> torque_states_;
  std::vector<JointVector> torques_nm_;
  std::vector<TorqueDerivatives> torque_derivatives_;
};

}  // namespace ttserve::trajectory
