#include <cmath>
#include <optional>

#include "solvers/full_motion/full_solver.hpp"
#include "solvers/full_motion/given_stroke.hpp"
#include "solvers/trajectory/path_solver.hpp"

namespace ttserve {

trajectory::EffortWeights full_motion_effort(int joints, const ArmWeights& weights) {
  const auto each = [joints](double weight) { return JointVector::Constant(joints, weight); };
  return {{each(weights.state), each(weights.state), each(weights.control),
           each(change_cost_ratio * weights.control)}};
}

namespace {

class PathFullSolver final : public FullSolver {
 public:
  PathFullSolver(const ArmModel& arm, const ArmOptions& options, IterationLog log)
      : arm_(arm), options_(options), log_(std::move(log)) {}

  bool solve(const FullTask& task, ArmPlan& plan, double& waited_s) override {
    Motion& motion = plan.motion;
    trajectory::PathSolver& solver = solver_for(task.surroundings.world.ball);
    solver.space().lay_out({motion.time_s.data(), motion.time_s.data() + motion.time_s.size()},
                           motion.hit_node, full_motion_effort(arm_.size(), options_.weights));
    solver.space().rest_at(arm_.mounted().home_rad);
    solver.keep_clear_of(task.clearance);
    problem_->set_up(task.hit, task.surroundings);
    problem_->choose_face(motion.q_rad.col(motion.hit_node), options_.two_sided);
    trajectory::HitVector at_hit(2 * arm_.size());
    at_hit << motion.q_rad.col(motion.hit_node), motion.dq_rad_s.col(motion.hit_node);
    solver.start(at_hit, &motion);
    solver.remember(plan.multipliers);
    // A step's gain is about the square of the gradient that it removes.
    const trajectory::PathSummary summary =
        solver.solve({.tolerances = {options_.tolerance, std::pow(options_.tolerance, 1.5)},
                      .max_iterations = options_.max_iterations,
                      .log = log_ ? &log_ : nullptr});
    solver.write(motion);
    plan.iterations += summary.iterations;
    plan.cost = summary.cost;
    plan.reason = summary.reason;
    waited_s += summary.waited_s;
    if (summary.converged() && !problem_->faces_ball()) {
      plan.reason = "no motion was found that meets the ball with the front of the racket";
    }
    plan.multipliers = plan.reason.empty() ? solver.multipliers() : Eigen::VectorXd();
    return plan.reason.empty();
  }

 private:
  /// The ball's size comes with each task, and hardly ever changes.
  trajectory::PathSolver& solver_for(const Ball& ball) {
    if (!solver_ || ball.radius_m != ball_radius_m_) {
      ball_radius_m_ = ball.radius_m;
      solver_.emplace(arm_, options_, problem_.emplace(arm_, ball));
    }
    return *solver_;
  }

  const ArmModel& arm_;
  ArmOptions options_;
  IterationLog log_;
  double ball_radius_m_ = 0;
  std::optional<GivenStroke> problem_;
  std::optional<trajectory::PathSolver> solver_;
};

}  // namespace

std::unique_ptr<FullSolver> make_path_full_solver(const ArmModel& arm, const ArmOptions& options,
                                                  const IterationLog& log) {
  return std::make_unique<PathFullSolver>(arm, options, log);
}

}  // namespace ttserve
