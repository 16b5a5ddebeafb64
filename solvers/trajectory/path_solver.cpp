#include "solvers/trajectory/path_solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "optim/stagewise/ipopt_reference.hpp"
#include "solvers/trajectory/path_ipopt.hpp"
#include "solvers/trajectory/tuning.hpp"

namespace ttserve::trajectory {
namespace {

/// A stored guard or limit is four numbers and its multiplier.
constexpr int stored_width = 5;
/// In place of a sign, which is 1 in older results, a guard of a pair stores its piece plus this.
constexpr int first_stored_piece = 1 - Guard::nearest_piece;
constexpr int most_pieces = 1 << 20;
using Stored = Eigen::Matrix<double, stored_width, 1>;

}  // namespace

PathSolver::PathSolver(const ArmModel& arm, const ArmOptions& options, HitProblem& problem,
                       int merged_nodes)
    : use_ipopt_(options.solver == ArmSolver::ipopt),
      max_duration_s_(options.max_stretch * (options.duration_s + options.return_duration_s)),
      max_intervals_(options.nodes + options.return_nodes),
      program_(arm, options.margins, problem, max_intervals_, merged_nodes),
      sqp_(program_, max_intervals_),
      watch_(arm, options.margins, program_.space, problem, program_.guards,
             merged_nodes * controller_cycle_s),
      iterate_(problem.shape, arm.size(), max_intervals_) {
  if (use_ipopt_) {
    require_ipopt();
  }
}

void PathSolver::keep_clear_of(const ClearanceModel& clearance) {
  program_.guards.keep_clear_of(clearance);
  watch_.prepare(max_duration_s_, max_intervals_);
}

void PathSolver::start(const HitVector& hit, const Motion* motion) {
  const PathSpace& space = program_.space;
  const HitProblem& problem = program_.problem;
  const int joints = space.joints();
  program_.guards.clear();
  sqp_.qp().forget();
  iterate_.point.x = hit.cwiseMax(problem.lower).cwiseMin(problem.upper);
  if (motion == nullptr) {
    iterate_.path = space.reference();
  } else {
    space.sample(*motion, problem.stretch(iterate_.point), iterate_.path);
  }
  space.bend(hit.head(joints), hit.segment(joints, joints), iterate_.path);
}

// The numbers of rows and of guards, the rows' multipliers, the guards in real time, and the
// limits.
Eigen::VectorXd PathSolver::multipliers() const {
  const Eigen::VectorXd& of_rows = sqp_.qp().row_multipliers();
  std::vector<double> all{static_cast<double>(sqp_.guard_row(0)), 0};
  all.insert(all.end(), of_rows.data(), of_rows.data() + sqp_.guard_row(0));
  const auto store = [&all](const Stored& entry) {
    all.insert(all.end(), entry.begin(), entry.end());
  };
  for (int index = 0; index < program_.guards.size(); ++index) {
    if (const Guard& guard = program_.guards.all()[index]; guard.duty != Guard::Duty::resting) {
      ++all[1];
      store(Stored(
          static_cast<int>(guard.kind), guard.index,
          guard.kind == Guard::Kind::clearance ? guard.piece + first_stored_piece : guard.sign,
          guard.time_s * stretch(), of_rows[sqp_.guard_row(index)]));
    }
  }
  sqp_.qp().for_each_binding_limit([&](const BindingLimit& binding) {
    const Limit& limit = binding.limit;
    store(Stored(limit.order, limit.joint, limit.sign, limit.node, binding.multiplier));
  });
  return Eigen::Map<Eigen::VectorXd>(all.data(), std::ssize(all));
}

void PathSolver::remember(const Eigen::VectorXd& multipliers, Memory memory) {
  const auto below = [](double value, double end) { return value >= 0 && value < end; };
  if (multipliers.size() < 2 || !multipliers.allFinite() ||
      !below(multipliers[0], multipliers.size() - 1)) {
    return;
  }
  const PathSpace& space = program_.space;
  const auto rows = static_cast<int>(multipliers[0]);
  const bool with_multipliers = memory != Memory::guards && rows == sqp_.guard_row(0);
  Eigen::VectorXd& of_rows = sqp_.qp().row_multipliers();
  if (with_multipliers) {
    of_rows.head(rows) = multipliers.segment(2, rows);
  }
  for (int index = 0; index < (multipliers.size() - 2 - rows) / stored_width; ++index) {
    const Stored entry = multipliers.segment<stored_width>(2 + rows + index * stored_width);
    const bool guard = index < multipliers[1];
    const bool of_pair = guard && entry[0] == static_cast<int>(Guard::Kind::clearance);
    const double time_s = entry[3] / stretch();
    const bool on_grid =
        guard ? time_s > space.time_s(0) && time_s < space.time_s(space.intervals())
              : with_multipliers && memory == Memory::all && below(entry[3], space.intervals() + 1);
    if (!on_grid || !below(entry[0], guard ? 3 : order_count) || !(entry[4] >= 0) ||
        !below(entry[1], of_pair ? program_.guards.clearance().pairs() : space.joints())) {
      continue;
    }
    const auto kind = static_cast<int>(entry[0]);
    const auto which = static_cast<int>(entry[1]);
    const int sign = entry[2] < 0 ? -1 : 1;
    const int piece = of_pair && below(entry[2] - first_stored_piece, most_pieces)
                          ? static_cast<int>(entry[2]) - first_stored_piece
                          : Guard::nearest_piece;
    if (!guard) {
      sqp_.qp().remember({{static_cast<int>(entry[3]), kind, which, sign}, entry[4]});
    } else if (program_.guards.add({static_cast<Guard::Kind>(kind), which, sign, time_s, piece}) &&
               with_multipliers) {
      of_rows[sqp_.guard_row(program_.guards.size() - 1)] = entry[4];
    }
  }
}

PathSummary PathSolver::solve(const nlp::Settings& settings) {
  PathSummary summary{.reason = "no motion was found that keeps its limits between the nodes"};
  nlp::Settings round_settings = settings;
  for (int round = 0; round < watch_tuning.max_rounds; ++round) {
    round_settings.max_iterations = settings.max_iterations - summary.iterations;
    const nlp::Summary solved =
        use_ipopt_ ? solve_with_ipopt(program_, iterate_, round_settings, summary.waited_s)
                   : sqp_.solve(iterate_, round_settings, settings.rough ? nullptr : &watch_);
    summary.status = solved.status;
    summary.iterations += solved.iterations;
    summary.cost = solved.cost;
    if (solved.status == nlp::Status::cut_off ||
        !(program_.violation(iterate_) <= settings.tolerances.violation)) {
      summary.reason = blame();
      return summary;
    }
    switch (settings.rough ? Watch::Finding::fit : look(!use_ipopt_ && sqp_.is_clear())) {
      case Watch::Finding::guarded:
        break;
      case Watch::Finding::fit:
        summary.fit = true;
        summary.reason = summary.converged() ? "" : "the solver stopped short of an optimum";
        return summary;
      case Watch::Finding::toss_meets_waiting_arm:
        summary.reason = "at home the arm is in the way of the toss";
        return summary;
      case Watch::Finding::unguardable:
        return summary;
    }
  }
  return summary;
}

/// The torques are dear to check and seldom bind, so they wait until the clearances hold.
Watch::Finding PathSolver::look(bool known_clear) {
  const Watch::Finding finding =
      known_clear ? Watch::Finding::fit : watch_.look_at_clearances(iterate_.path, stretch());
  return finding == Watch::Finding::fit ? watch_.look_at_joints(iterate_.path, stretch()) : finding;
}

bool PathSolver::can_run(const PathSummary& summary) {
  constexpr double rounding = 1e-8;
  return std::isfinite(program_.violation(iterate_)) &&
         program_.limits.violation(program_.space, iterate_.path, stretch()) <= rounding &&
         (summary.fit || look(false) == Watch::Finding::fit);
}

/// The kind of limit that pushes hardest.
std::string_view PathSolver::blame() const {
  constexpr std::array<std::string_view, order_count + 3> reasons{
      "no motion was found within the joints' ranges",
      "no motion was found within the joints' speed limits",
      "no motion was found within the joints' acceleration limits",
      "no motion was found within the joints' jerk limits",
      "no motion was found within the joints' ranges",
      "no motion was found within the joints' torque limits",
      "no motion was found that keeps the clearances"};
  std::array<double, reasons.size()> pushes{};
  sqp_.qp().for_each_binding_limit(
      [&](const BindingLimit& binding) { pushes[binding.limit.order] += binding.multiplier; });
  for (int guard = 0; guard < program_.guards.size(); ++guard) {
    pushes[order_count + static_cast<int>(program_.guards.all()[guard].kind)] +=
        sqp_.qp().row_multipliers()[sqp_.guard_row(guard)];
  }
  const auto* const hardest = std::max_element(pushes.begin(), pushes.end());
  return *hardest > 0 ? reasons[hardest - pushes.begin()]
                      : "no motion was found that makes the stroke";
}

void PathSolver::write(Motion& motion) const {
  program_.space.write(iterate_.path, stretch(), motion);
}

Motion PathSolver::motion() const {
  const int joints = program_.space.joints();
  const int intervals = program_.space.intervals();
  Motion motion{Eigen::VectorXd(intervals + 1), Eigen::MatrixXd(joints, intervals + 1),
                Eigen::MatrixXd(joints, intervals + 1), Eigen::MatrixXd(joints, intervals)};
  write(motion);
  return motion;
}

}  // namespace ttserve::trajectory
