#include "solvers/swing/swing_planner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "optim/stagewise/stagewise_solver.hpp"
#include "sim/input_error.hpp"
#include "solvers/swing/free_swing.hpp"
#include "solvers/swing/swing_problem.hpp"

namespace ttserve {
namespace {

/// How many poses of the usual search are tried, and then how many more of the thorough one.
constexpr int tries_per_search = 3;

void require_arm_option(bool holds, std::string_view name, double value, std::string_view rule) {
  if (!holds || !std::isfinite(value)) {
    throw InputError(fmt::format("arm.{} is {}; it must be {}", name, value, rule));
  }
}

const ArmOptions& checked_swing(const ArmModel& arm, const ArmOptions& options) {
  require_arm_option(options.nodes >= 2, "nodes", options.nodes, "at least 2");
  require_arm_option(options.duration_s > 0, "duration_s", options.duration_s, "positive");
  const ArmWeights& weights = options.weights;
  require_arm_option(weights.state >= 0, "weights.state", weights.state, "0 or more");
  require_arm_option(weights.control > 0, "weights.control", weights.control, "positive");
  require_arm_option(weights.position >= 0, "weights.position", weights.position, "0 or more");
  require_arm_option(weights.velocity >= 0, "weights.velocity", weights.velocity, "0 or more");
  require_arm_option(weights.normal >= 0, "weights.normal", weights.normal, "0 or more");
  const JointVector& home_rad = arm.mounted().home_rad;
  if (home_rad.size() != arm.size()) {
    throw InputError(fmt::format("robot.home_deg has {} angles; the robot has {} joints",
                                 home_rad.size(), arm.size()));
  }
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    if (!(home_rad[index] >= joint.lower_rad && home_rad[index] <= joint.upper_rad)) {
      throw InputError(fmt::format("robot.home_deg puts joint {} outside its range", joint.name));
    }
  }
  return options;
}

bool is_finite_hit(const Hit& hit) {
  return hit.position_m.allFinite() && hit.stroke.velocity_m_s.allFinite() &&
         hit.stroke.normal.allFinite() && hit.stroke.normal.norm() > 0;
}

/// The kind of limit that is most to blame where no swing was found.
std::string_view limit_to_blame(const StagewisePlace& place, int joints, int hit_node) {
  if (place.is_row && place.stage < hit_node) {
    return "no swing was found within the torque limits";
  }
  return place.is_row || place.index < joints ? "no swing was found within the joints' ranges"
                                              : "no swing was found within the speed limits";
}

}  // namespace

class SwingPlanner::Workspace {
 public:
  Workspace(ArmModel arm, const ArmOptions& options, IterationLog log)
      : arm_(std::move(arm)),
        options_(checked_swing(arm_, options)),
        problem_(SwingProblem::create(arm_, options)),
        solver_(*problem_,
                {.use_ipopt = options.solver == ArmSolver::ipopt,
                 .max_iterations = options.max_iterations,
                 .tolerance = options.tolerance},
                std::move(log)),
        point_(*problem_),
        free_swing_(options),
        poses_(arm_, {.effort = free_swing_.effort(), .two_sided = options.two_sided}) {
    Motion& motion = plan_.motion;
    motion.time_s = Eigen::VectorXd::LinSpaced(options.nodes + 1, 0, options.duration_s);
    motion.q_rad.resize(arm_.size(), options.nodes + 1);
    motion.dq_rad_s.resize(arm_.size(), options.nodes + 1);
    motion.ddq_rad_s2.resize(arm_.size(), options.nodes);
    motion.torque_nm.resize(arm_.size(), options.nodes);
    motion.hit_node = options.nodes;
    plan_.multipliers = point_.multipliers;
    guess(nullptr);
  }

  /// Starts a call's accounts. False, with the reason in the plan, for a hit that means nothing.
  bool open(const Hit& hit) {
    plan_.iterations = 0;
    waited_s_ = 0;
    if (!is_finite_hit(hit)) {
      give_up("the hit is not finite, or has no normal");
      return false;
    }
    return true;
  }

  void solve_cold(const Hit& hit) {
    std::span<const HitPose> poses = poses_.find(hit);
    if (poses.empty() && options_.terminal != Terminal::cost) {
      give_up("the hit is out of the arm's reach");
      return;
    }
    if (poses.empty()) {
      solve_from_guess(hit, nullptr);
      return;
    }
    std::array<HitPose, 2 * tries_per_search> tried;
    std::size_t tries = 0;
    std::string_view first_reason;
    for (const bool thorough : {false, true}) {
      const std::size_t most = tries + tries_per_search;
      for (const HitPose& pose : thorough ? poses_.find(hit, true) : poses) {
        if (tries == most || is_among(pose, std::span(tried).first(tries))) {
          continue;
        }
        tried[tries++] = pose;
        if (solve_from_guess(hit, &pose)) {
          return;
        }
        first_reason = first_reason.empty() ? plan_.reason : first_reason;
      }
    }
    plan_.reason = first_reason;
  }

  bool solve_warm(const Hit& hit) {
    if (!has_answer_) {
      return false;
    }
    const std::optional<HitPose> pose = poses_.follow(
        hit, plan_.motion.q_rad.rightCols<1>(), problem_->hit().of_centre(point_.multipliers));
    if (!pose) {
      return false;
    }
    if (options_.control == Control::acceleration) {
      free_swing_.bend(plan_.motion, pose->q_rad, pose->dq_rad_s);
    } else {
      shift_like_free_swing(*pose);
    }
    aim(hit, &*pose);
    record(solver_.solve(point_, StagewiseStart::warm));
    return plan_.converged;
  }

  void take_sqp_steps(const Hit& hit, int steps) {
    if (!has_answer_) {
      guess_for(hit);
    }
    aim(hit, nullptr);
    StagewiseSummary summary;
    for (int step = 0; step < steps; ++step) {
      summary = solver_.sqp_step(point_);
    }
    summary.iterations = steps;
    record(summary);
    if (plan_.converged && summary.violation > 10 * options_.tolerance) {
      plan_.converged = false;
      plan_.reason = "the real-time iteration has not yet met the constraints";
    }
  }

  void guess_for(const Hit& hit) {
    const std::span<const HitPose> poses = poses_.find(hit);
    guess(poses.empty() ? nullptr : poses.data());
    report_unsolved("a first guess");
  }

  void start_from(const ArmPlan& plan) {
    const Motion& motion = plan.motion;
    const auto fits = [this](const Eigen::MatrixXd& part, int columns) {
      return part.rows() == arm_.size() && part.cols() == columns;
    };
    if (!fits(motion.q_rad, options_.nodes + 1) || !fits(motion.dq_rad_s, options_.nodes + 1) ||
        !fits(motion.ddq_rad_s2, options_.nodes)) {
      throw InputError(fmt::format("a swing to start from must have {} joints and {} intervals",
                                   arm_.size(), options_.nodes));
    }
    if (plan.multipliers.size() == point_.multipliers.size()) {
      point_.multipliers = plan.multipliers;
    } else {
      point_.multipliers.setZero();
    }
    plan_.motion.q_rad = motion.q_rad;
    plan_.motion.dq_rad_s = motion.dq_rad_s;
    plan_.motion.ddq_rad_s2 = motion.ddq_rad_s2;
    plan_.motion.q_rad.col(0) = arm_.mounted().home_rad;
    plan_.motion.dq_rad_s.col(0).setZero();
    has_answer_ = std::isfinite(motion.q_rad.sum() + motion.dq_rad_s.sum() +
                                motion.ddq_rad_s2.sum() + point_.multipliers.sum());
  }

  [[nodiscard]] const ArmPlan& plan() const { return plan_; }
  [[nodiscard]] double waited_s() const { return waited_s_; }

 private:
  /// The free swing to a pose, or else rest at home.
  void guess(const HitPose* pose) {
    Motion& motion = plan_.motion;
    motion.q_rad.colwise() = arm_.mounted().home_rad;
    motion.dq_rad_s.setZero();
    motion.ddq_rad_s2.setZero();
    if (pose != nullptr) {
      free_swing_.bend(motion, pose->q_rad, pose->dq_rad_s);
    }
    point_.multipliers.setZero();
    has_answer_ = false;
  }

  /// Under torque control the free swing is that of another cost, so only its change is of use.
  void shift_like_free_swing(const HitPose& pose) {
    const JointVector q_rad = plan_.motion.q_rad.rightCols<1>();
    const JointVector dq_rad_s = plan_.motion.dq_rad_s.rightCols<1>();
    const RacketState racket = racket_state(arm_, q_rad, dq_rad_s);
    if (const auto before =
            poses_.follow({racket.position_m, {racket.normal, racket.velocity_m_s}}, q_rad)) {
      free_swing_.bend(plan_.motion, q_rad + pose.q_rad - before->q_rad,
                       dq_rad_s + pose.dq_rad_s - before->dq_rad_s);
    }
  }

  /// Starts the solver's point at the plan's motion, which ends in `pose` if there is one.
  void aim(const Hit& hit, const HitPose* pose) {
    problem_->read(plan_.motion, point_.z);
    problem_->aim(hit, point_.z);
    if (pose != nullptr && options_.control == Control::acceleration) {
      problem_->hit().guess_multipliers(pose->multipliers, point_.multipliers);
    }
  }

  void give_up(std::string_view reason) {
    guess(nullptr);
    report_unsolved(reason);
  }

  void report_unsolved(std::string_view reason) {
    problem_->read(plan_.motion, point_.z);
    problem_->write(point_.z, plan_.motion);
    plan_.multipliers.setZero();
    plan_.converged = false;
    plan_.reason = reason;
    plan_.cost = absent;
  }

  bool solve_from_guess(const Hit& hit, const HitPose* pose) {
    guess(pose);
    aim(hit, pose);
    record(solver_.solve(point_));
    return plan_.converged;
  }

  void record(const StagewiseSummary& summary) {
    problem_->write(point_.z, plan_.motion);
    plan_.multipliers = point_.multipliers;
    plan_.converged = summary.converged();
    plan_.reason = summary.status == StagewiseStatus::infeasible
                       ? limit_to_blame(summary.tightest, arm_.size(), options_.nodes)
                       : summary.reason();
    plan_.iterations += summary.iterations;
    plan_.cost = summary.cost;
    waited_s_ += summary.waited_s;
    has_answer_ = std::isfinite(point_.z.sum());
    if (!summary.converged()) {
      // Those of a failure are huge, and would spoil the next start.
      point_.multipliers.setZero();
      plan_.multipliers.setZero();
    }
  }

  ArmModel arm_;
  ArmOptions options_;
  std::unique_ptr<SwingProblem> problem_;
  StagewiseSolver solver_;
  StagewisePoint point_;
  FreeSwing free_swing_;
  HitPoses poses_;
  ArmPlan plan_;
  bool has_answer_ = false;
  double waited_s_ = 0;
};

SwingPlanner::SwingPlanner(const ArmModel& arm, const ArmOptions& options, IterationLog log)
    : workspace_(std::make_unique<Workspace>(arm, options, std::move(log))) {}
SwingPlanner::SwingPlanner(SwingPlanner&& other) noexcept = default;
SwingPlanner& SwingPlanner::operator=(SwingPlanner&& other) noexcept = default;
SwingPlanner::~SwingPlanner() = default;

const ArmPlan& SwingPlanner::plan(const Hit& hit) {
  if (workspace_->open(hit)) {
    workspace_->solve_cold(hit);
  }
  return workspace_->plan();
}

const ArmPlan& SwingPlanner::replan(const Hit& hit) {
  if (workspace_->open(hit) && !workspace_->solve_warm(hit)) {
    workspace_->solve_cold(hit);
  }
  return workspace_->plan();
}

const ArmPlan& SwingPlanner::iterate(const Hit& hit, int steps) {
  if (steps < 1) {
    throw InputError(fmt::format("the number of SQP steps is {}; it must be at least 1", steps));
  }
  if (workspace_->open(hit)) {
    workspace_->take_sqp_steps(hit, steps);
  }
  return workspace_->plan();
}

void SwingPlanner::start_from(const ArmPlan& plan) { workspace_->start_from(plan); }

const ArmPlan& SwingPlanner::first_guess(const Hit& hit) {
  if (workspace_->open(hit)) {
    workspace_->guess_for(hit);
  }
  return workspace_->plan();
}

double SwingPlanner::waited_s() const { return workspace_->waited_s(); }

}  // namespace ttserve
