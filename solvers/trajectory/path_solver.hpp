#pragma once

#include <string_view>

#include "solvers/trajectory/path_sqp.hpp"
#include "solvers/trajectory/watch.hpp"
#include "task/arm_options.hpp"

namespace ttserve::trajectory {

struct PathSummary {
  nlp::Status status = nlp::Status::stalled;
  bool fit = false;         ///< Feasible, and between the nodes too; not always optimal.
  std::string_view reason;  ///< Why it is not fit, or not converged; static text.
  int iterations = 0;
  double cost = absent;
  double waited_s = 0;  ///< For Ipopt's lock.

  [[nodiscard]] bool converged() const { return fit && status == nlp::Status::converged; }
};

/// Finds a full motion for a HitProblem: solves, watches the answer between the nodes, guards what
/// it breaks, and solves again. With our own solver, only construction, `keep_clear_of` and
/// `multipliers` allocate.
class PathSolver {
 public:
  /// The arm and the problem must outlive this. A coarse grid has a node for `merged_nodes` of the
  /// options', and is watched as much more loosely.
  PathSolver(const ArmModel& arm, const ArmOptions& options, HitProblem& problem,
             int merged_nodes = 1);

  /// To be laid out, and given its reference, before a start.
  [[nodiscard]] PathSpace& space() { return program_.space; }
  [[nodiscard]] const PathProgram& program() const { return program_; }

  /// The model must outlive the solves.
  void keep_clear_of(const ClearanceModel& clearance);

  /// From the path of least effort through the hit, or from a motion that is bent to it.
  void start(const HitVector& hit, const Motion* motion = nullptr);

  /// All that a warm start needs beside the motion.
  [[nodiscard]] Eigen::VectorXd multipliers() const;

  enum class Memory {
    all,
    rows_and_guards,  ///< Of the same problem on another grid.
    guards,           ///< Of another problem with a similar motion.
  };
  /// After `start`. What does not fit is ignored.
  void remember(const Eigen::VectorXd& multipliers, Memory memory = Memory::all);

  /// A solve that is still running then gives up within some microseconds, as stalled. Not Ipopt's.
  void stop_at(PathQp::Deadline deadline) { sqp_.qp().stop_at(deadline); }

  /// The iterations of the settings are for all rounds together. A rough solve is not watched, so
  /// its cost is a lower bound, and `fit` says only that it is feasible.
  PathSummary solve(const nlp::Settings& settings);

  /// Whether the path of the last solve keeps every limit and clearance, whatever its hit does.
  [[nodiscard]] bool can_run(const PathSummary& summary);

  [[nodiscard]] const PathIterate& iterate() const { return iterate_; }
  [[nodiscard]] const PathSqp& sqp() const { return sqp_; }

  /// Into the last nodes of a motion, or into a new one.
  void write(Motion& motion) const;
  [[nodiscard]] Motion motion() const;

 private:
  [[nodiscard]] double stretch() const { return program_.problem.stretch(iterate_.point); }
  [[nodiscard]] Watch::Finding look(bool known_clear);
  [[nodiscard]] std::string_view blame() const;

  bool use_ipopt_;
  double max_duration_s_;
  int max_intervals_;
  PathProgram program_;
  PathSqp sqp_;
  Watch watch_;
  PathIterate iterate_;
};

}  // namespace ttserve::trajectory
