#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sim/robot/dynamics.hpp"
#include "solvers/trajectory/instants.hpp"
#include "solvers/trajectory/lane_clearances.hpp"
#include "solvers/trajectory/path_model.hpp"
#include "solvers/trajectory/path_space.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {

/// A limit that is imposed at one instant. Most of these never come into play, so one is added only
/// where a path has broken it: the exchange method of semi-infinite programming.
struct Guard {
  enum class Kind { range, torque, clearance };

  Kind kind = Kind::clearance;
  int index = 0;      ///< The joint, or the ClearanceModel's pair.
  int sign = 1;       ///< 1 for a joint's lower limit, -1 for its upper one.
  double time_s = 0;  ///< On the grid.

  /// Of a pair. At first a guard follows whichever is nearest. Once it binds it keeps to that one,
  /// and is smooth. Another piece then gets a guard of its own, so that both can bind.
  static constexpr int nearest_piece = -1;
  int piece = nearest_piece;

  /// One that is far from binding rests and costs no time, until it is broken again. It rests only
  /// once.
  enum class Duty { on, resting, recalled };
  Duty duty = Duty::on;
};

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
  void keep_clear_of(const ClearanceModel& clearance) {
    clearance_ = &clearance;
    lane_clearances_.use(clearance);
  }
  [[nodiscard]] const ClearanceModel& clearance() const { return *clearance_; }

  [[nodiscard]] LaneClearances& lane_clearances() { return lane_clearances_; }

  void clear();
  /// False if it is there already, or if there is no room.
  bool add(const Guard& guard);
  [[nodiscard]] const std::vector<Guard>& all() const { return guards_; }
  [[nodiscard]] int size() const { return static_cast<int>(guards_.size()); }

  /// Those that do not rest.
  [[nodiscard]] std::span<const int> imposed() const { return imposed_; }

  /// Ties a guard to the piece that it had when it was evaluated last.
  void pin(int guard) { guards_[guard].piece = evaluated_[guard].piece; }
  /// Guards the pieces that were then nearer than a pinned one. False if that adds nothing.
  bool add_nearer_pieces();

  /// Given each guard's slack, and whether `binds(guard)`.
  template <class Binds>
  void rest_idle(const Eigen::VectorXd& slacks, const Binds& binds) {
    std::erase_if(imposed_, [&](int index) {
      Guard& guard = guards_[index];
      if (guard.kind == Guard::Kind::clearance && guard.duty == Guard::Duty::on &&
          slacks[index] > guard_tuning.idle_m && !binds(index)) {
        guard.duty = Guard::Duty::resting;
      }
      return guard.duty == Guard::Duty::resting;
    });
  }

  /// Writes the slack of each guard that is imposed, once the problem has been evaluated.
  void evaluate(const Path& path, double stretch, Eigen::VectorXd& slacks);

  /// Writes the gradients, at the path that was evaluated last, as a model's path rows.
  void differentiate(double stretch, PathModel& model);

 private:
  struct Evaluated {
    ByGroup<JointLanes> by_q;
    PathInstant at;
    int piece = Guard::nearest_piece;
    std::optional<int> nearer_piece;  ///< If it needs a guard.
    JointState state;                 ///< Not for a clearance.
    Vec3 by_ball = Vec3::Zero();
  };

  void impose(int index);
  [[nodiscard]] double from_hit_s(const Guard& guard, double stretch) const;
  void evaluate_pair(const Path& path, double stretch, std::span<const int> batch,
                     Eigen::VectorXd& slacks);
  void evaluate_joints(const Path& path, double stretch, Eigen::VectorXd& slacks);
  void differentiate_joint(int index, double stretch, const TorqueDerivatives* torque,
                           PathModel& model);

  LaneClearances lane_clearances_;
  const ArmModel& arm_;
  SafetyMargins margins_;
  const PathSpace& space_;
  const HitProblem& problem_;
  const ClearanceModel* clearance_ = nullptr;
  std::vector<Guard> guards_;
  std::vector<Evaluated> evaluated_;
  std::vector<int> imposed_;
  std::vector<PathRow> rows_;
  std::vector<JointState> torque_states_;
  std::vector<JointVector> torques_nm_;
  std::vector<TorqueDerivatives> torque_derivatives_;
};

}  // namespace ttserve::trajectory
