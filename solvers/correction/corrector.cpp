#include "solvers/corrector.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <chrono>
#include <cmath>

#include "judge/plan_referee.hpp"
#include "sim/drive_response.hpp"
#include "sim/input_error.hpp"
#include "solvers/correction/deviation.hpp"
#include "solvers/correction/rest_solver.hpp"
#include "task/constraint.hpp"

namespace ttserve {
namespace {

/// A motion is not changed for a sliver.
constexpr double worthwhile_share = 0.8;
/// A goal that is missed costs as much as a landing at the edge of its tolerance.
constexpr double missed_goal_cost = correction_weights.landing;
/// A ball that is this much too far out on the blade costs 1.
constexpr double off_centre_scale_m = 0.005;
/// The last attempt aims at this share of the miss, and meets the ball up to this far out.
constexpr double modest_share = 0.5;
constexpr double modest_outermost_share = 0.9;
/// The rest of a deadline is for the referee.
constexpr double solving_share = 0.7;
/// The response has so many intervals for each of the commands'.
constexpr int response_parts = 3;

PlanSetup checked_for_correction(PlanSetup setup) {
  if (!setup.arm || setup.arm->motion != MotionKind::full || setup.serve.return_stroke ||
      setup.arm->return_nodes < 2) {
    throw InputError(
        "a correction in flight needs a tossed ball and arm.motion \"full\", with two return nodes "
        "or more");
  }
  setup.arm->solver = ArmSolver::riccati;
  return setup;
}

void check_correction_options(const CorrectionOptions& options) {
  if (!(options.deadline_s >= 0 && options.max_deviation_m >= 0 && options.smoothing_s >= 0 &&
        options.smoothing_s < 1 && Bounds{0, 1}.contains(options.outermost_share))) {
    throw InputError(
        "a correction's deadline_s and max_deviation_m must be at least 0, and its smoothing_s and "
        "outermost_share from 0 to 1");
  }
}

Motion blank_motion(const MotionShape& shape, int parts = 1) {
  const auto columns = [&](int count) { return Eigen::MatrixXd::Zero(shape.joints, count); };
  const int intervals = parts * shape.intervals;
  return {Eigen::VectorXd::Zero(intervals + 1),
          columns(intervals + 1),
          columns(intervals + 1),
          columns(intervals),
          columns(intervals),
          parts * shape.hit_node};
}

void copy_curve(const Motion& from, Motion& to) {
  to.time_s = from.time_s;
  to.q_rad = from.q_rad;
  to.dq_rad_s = from.dq_rad_s;
  to.ddq_rad_s2 = from.ddq_rad_s2;
}

Request on_the_way(const Target& from, const Request& to, double share) {
  return {from.landing_m + share * (to.landing_m - from.landing_m),
          from.spin_rps + share * (to.spin_rps - from.spin_rps), to.goals};
}

}  // namespace

class Corrector::Workspace {
 public:
  explicit Workspace(PlanSetup setup)
      : setup_(checked_for_correction(std::move(setup))),
        shape_(motion_shape(setup_)),
        referee_(setup_),
        solver_(setup_),
        result_{blank_motion(shape_)},
        trial_(result_.motion),
        best_(result_.motion),
        response_(blank_motion(shape_, response_parts)),
        drives_(trial_, 0) {}

  /// Without a running motion, the plan's is.
  const Correction& correct(const Plan& plan, const Motion* running, double now_s,
                            const MeasuredBall& measured, const CorrectionOptions& options) {
    began_ = Clock::now();
    if (!plan.valid() || !plan.arm || !fits(plan.arm->plan.motion) ||
        (running != nullptr && !fits(*running))) {
      throw InputError("only a valid plan of the corrector's own setup can be corrected");
    }
    check_correction_options(options);
    plan_ = &plan;
    options_ = options;
    now_s_ = now_s;
    ball_ = {now_s - measured.age_s, {measured.position_m, measured.velocity_m_s}};
    copy_curve(running != nullptr ? *running : plan.arm->plan.motion, result_.motion);
    solver_.move_launcher(referee_.with(plan).cell().launcher->place_m);
    solver_.stop_at(after(solving_share));
    result_.iterations = 0;
    result_.landing_m.setConstant(absent);
    result_.uncorrected_landing_m.setConstant(absent);
    result_.deviation_m = absent;
    result_.reason = improve(measured.covariance);
    result_.applied = result_.reason.empty();
    Motion& motion = result_.motion;
    for (int k = 0; k < motion.intervals(); ++k) {
      motion.torque_nm.col(k) = inverse_dynamics(
          solver_.arm(), {motion.q_rad.col(k), motion.dq_rad_s.col(k), motion.ddq_rad_s2.col(k)});
    }
    return result_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// What a motion makes of the measured ball.
  struct Played {
    RestSolver::Start start;
    Target flight{Vec2::Constant(absent), Vec3::Constant(absent)};  ///< Absent if it is no serve.
    double cost = unbounded;
    bool breaks_a_limit = false;
    double deviation_m = absent;
  };

  [[nodiscard]] bool fits(const Motion& motion) const {
    return motion.has_shape(shape_.joints) && motion.intervals() == shape_.intervals &&
           motion.hit_node == shape_.hit_node;
  }

  /// The instant at which a share of the deadline is over.
  [[nodiscard]] Clock::time_point after(double share) const {
    constexpr double never_s = 1e6;
    const std::chrono::duration<double> time(std::min(share * options_.deadline_s, never_s));
    return began_ + std::chrono::duration_cast<Clock::duration>(time);
  }

  /// Valid until the next call.
  const Motion& as_driven(const Motion& commands) {
    if (options_.smoothing_s == 0) {
      return commands;
    }
    drives_.follow(commands, options_.smoothing_s);
    drives_.write(response_);
    return response_;
  }

  Ruling judge(const Motion& motion, const PathPoint& ball, Scrutiny scrutiny) {
    scrutiny.figures = false;
    scrutiny.from_s = std::min(ball.time_s, now_s_);
    return referee_.with(*plan_).judge(goal_, motion, launch_of(setup_, *plan_), ball, scrutiny);
  }

  [[nodiscard]] double cost_between(const Target& one, const Target& other) const {
    const RequestTolerance& tolerance = setup_.serve.tolerance;
    return correction_weights.landing * (one.landing_m - other.landing_m).squaredNorm() /
               std::pow(tolerance.landing_m, 2) +
           correction_weights.spin * (one.spin_rps - other.spin_rps).squaredNorm() /
               std::pow(tolerance.spin_rps_for(goal_.spin_rps), 2);
  }

  Played play(const Motion& commands, const Motion& driven, const Scrutiny& scrutiny) {
    const Ruling ruling = judge(driven, ball_, scrutiny);
    Played played{{ruling.touch}};
    if (!std::isnan(ruling.touch.time_s)) {
      played.start.commanded = commands.at(ruling.touch.time_s);
      played.start.reached = driven.at(ruling.touch.time_s);
    }
    if (ruling.valid() &&
        broken_bounce_rule(ruling.rollout, setup_.serve.rules.value_or(Game::singles)).empty()) {
      played.flight = {spot_of(ruling.rollout.landing), ruling.spin_rps};
      const double too_far_out_m =
          std::max(ruling.touch.off_centre_m.norm() -
                       options_.outermost_share * setup_.clearances.blade_radius_m,
                   0.0);
      played.cost = cost_between(played.flight, goal_.target()) +
                    std::pow(too_far_out_m / off_centre_scale_m, 2) +
                    missed_goal_cost * static_cast<double>(ruling.missed_goals.count());
    }
    // The referee takes the margin from the path's tangent, which a curved path passes inside of.
    const double least_gap_m =
        std::fmin(setup_.serve.net_margin_m, plan_->arm->outcome.net_clearance_m) -
        serve::integration_room_m;
    played.breaks_a_limit =
        !ruling.broken.empty() || (scrutiny.margins && ruling.rollout.valid() &&
                                   ruling.rollout.net_clearance_m < least_gap_m);
    return played;
  }

  /// The plan's own landing and spin, and those of its goals that it meets.
  void set_goal() {
    const Plan& plan = *plan_;
    goal_ = {plan.arm->outcome.landing_m, plan.arm->outcome.spin_rps, plan.goals};
    if (!plan.goals.empty()) {
      const Ruling planned = referee_.with(plan).judge(
          goal_, as_driven(plan.arm->plan.motion), launch_of(setup_, plan), Scrutiny::of_blade());
      for (std::size_t goal = 0; goal < Goals::capacity; ++goal) {
        goal_.goals[goal] = planned.missed_goals[goal] ? absent : plan.goals[goal];
      }
    }
  }

  /// The cost that the measurement's own error makes a motion seem to have, on average.
  double cost_of_doubt(const Motion& driven, const Target& flight,
                       const Eigen::Matrix<double, 6, 6>& covariance) {
    using Covariance = Eigen::Matrix<double, 6, 6>;
    constexpr double least_variance = 1e-14;
    constexpr double probed_share = 0.1;  // Of a standard deviation, so that the blade is met.
    if (covariance.isZero(0)) {
      return 0;
    }
    const Eigen::LLT<Covariance> root(covariance + least_variance * Covariance::Identity());
    const Covariance steps = probed_share * Covariance(root.matrixL());
    double cost = root.info() == Eigen::Success ? 0 : unbounded;
    for (int axis = 0; axis < steps.cols() && std::isfinite(cost); ++axis) {
      PathPoint ball = ball_;
      ball.state.position_m += steps.col(axis).head<3>();
      ball.state.velocity_m_s += steps.col(axis).tail<3>();
      const Ruling ruling = judge(driven, ball, Scrutiny::of_blade());
      cost += cost_between({spot_of(ruling.rollout.landing), ruling.spin_rps}, flight);
    }
    return cost / (probed_share * probed_share);
  }

  /// Solves from a start, and keeps the answer in `best_` if it passes and beats `best`. Otherwise
  /// says why not. `next` becomes the answer's own start, where there is an answer.
  std::string_view attempt(const RestSolver::Start& start, const Request& aim, Played& best,
                           Played& next) {
    if (std::isnan(start.touch.time_s)) {
      return "the measured ball does not come near the blade";
    }
    if (!solver_.lay_out(result_.motion, now_s_, start.touch.time_s)) {
      return "it is too late before the hit";
    }
    copy_curve(result_.motion, trial_);
    int iterations = options_.max_iterations;
    const std::string_view unsolved =
        solver_.solve(*plan_, aim, start, options_.outermost_share, iterations, trial_);
    result_.iterations += iterations;
    if (!unsolved.empty()) {
      return iterations < options_.max_iterations
                 ? unsolved
                 : "no motion was found in time that keeps every limit";
    }
    const bool smoothed = options_.smoothing_s > 0;
    next = play(trial_, as_driven(trial_), {.arm_limits = !smoothed, .margins = true});
    if (next.breaks_a_limit) {
      return "the referee finds a limit broken in the corrected motion or its serve";
    }
    if (!(next.cost < worthwhile_share * best.cost)) {
      return "no motion was found in time that serves better";
    }
    if (smoothed &&
        !judge(trial_, ball_, {.ball_path = false, .serve_limits = false}).broken.empty()) {
      return "the referee finds a limit broken in the corrected commands";
    }
    next.deviation_m = largest_deviation_m(solver_.arm(), setup_.clearances.blade_radius_m, trial_,
                                           plan_->arm->plan.motion);
    if (next.deviation_m > options_.max_deviation_m) {
      return "the corrected motion would stray too far from the plan's";
    }
    best = next;
    std::swap(best_, trial_);
    return {};
  }

  /// Why the running motion stands; empty if it has been replaced.
  std::string_view improve(const Eigen::Matrix<double, 6, 6>& covariance) {
    constexpr double farthest_s = 10;
    constexpr double negligible_cost = 0.01;  // Half a millimetre, at the usual tolerance.
    if (!ball_.state.position_m.allFinite() || !ball_.state.velocity_m_s.allFinite() ||
        !covariance.allFinite() ||
        !(std::abs(ball_.time_s - result_.motion.hit_time_s()) < farthest_s)) {
      return "the measurement or its time is not a plausible number";
    }
    set_goal();
    const Motion& driven = as_driven(result_.motion);
    const Played before = play(result_.motion, driven, Scrutiny::of_ball());
    result_.uncorrected_landing_m = before.flight.landing_m;
    result_.landing_m = before.flight.landing_m;

    // James and Stein's shrinkage: only the share of a miss that doubt does not explain is mended.
    Request aim = goal_;
    const bool serves = std::isfinite(before.cost);
    if (serves) {
      const double share =
          1 - (cost_of_doubt(driven, before.flight, covariance) + negligible_cost) / before.cost;
      if (!(share > 1 - worthwhile_share)) {
        return "the miss is no more than the measurement's doubt";
      }
      aim = on_the_way(before.flight, aim, share);
    }

    Played best = before;
    Played next;
    std::string_view refusal = attempt(before.start, aim, best, next);
    const auto in_time = [this] { return Clock::now() < after(solving_share); };
    // The drives smooth the answer otherwise than the start, and a solve may have been cut short.
    const bool off_aim = !(cost_between(next.flight, aim.target()) <
                           0.1 * (before.cost + cost_between(aim.target(), goal_.target())));
    if (!std::isnan(next.start.touch.time_s) && (off_aim || !refusal.empty()) && in_time()) {
      const RestSolver::Start again = next.start;
      const std::string_view second = attempt(again, aim, best, next);
      refusal = refusal.empty() ? refusal : second;
    }
    // After a wrong step, the plan's own stroke may be the nearer one.
    const Motion& planned = plan_->arm->plan.motion;
    if (!refusal.empty() && !serves && planned.q_rad != result_.motion.q_rad && in_time()) {
      refusal =
          attempt(play(planned, as_driven(planned), Scrutiny::of_blade()).start, aim, best, next);
    }
    // An arm at its limits may still mend a part of the miss, if it need not fetch the ball.
    if (!refusal.empty() && options_.outermost_share > 0 && in_time()) {
      options_.outermost_share = std::max(options_.outermost_share, modest_outermost_share);
      aim = serves ? on_the_way(before.flight, aim, modest_share) : aim;
      refusal = attempt(before.start, aim, best, next).empty() ? "" : refusal;
    }
    if (!refusal.empty()) {
      return in_time() ? refusal : "the deadline passed before a better motion was found";
    }
    std::swap(result_.motion, best_);
    result_.landing_m = best.flight.landing_m;
    result_.deviation_m = best.deviation_m;
    return {};
  }

  PlanSetup setup_;
  MotionShape shape_;
  PlanReferee referee_;
  RestSolver solver_;
  Correction result_;
  Motion trial_;
  Motion best_;
  Motion response_;
  DriveResponse drives_;

  // Of the call under way.
  Clock::time_point began_;
  const Plan* plan_ = nullptr;
  CorrectionOptions options_;
  double now_s_ = 0;
  PathPoint ball_;
  Request goal_;
};

Corrector::Corrector(PlanSetup setup) : workspace_(std::make_unique<Workspace>(std::move(setup))) {}
Corrector::Corrector(Corrector&& other) noexcept = default;
Corrector& Corrector::operator=(Corrector&& other) noexcept = default;
Corrector::~Corrector() = default;

const Correction& Corrector::correct(const Plan& plan, double now_s, const MeasuredBall& ball,
                                     int max_iterations) {
  return workspace_->correct(plan, nullptr, now_s, ball, {max_iterations});
}

const Correction& Corrector::correct(const Plan& plan, const Motion& running, double now_s,
                                     const MeasuredBall& ball, int max_iterations) {
  return workspace_->correct(plan, &running, now_s, ball, {max_iterations});
}

const Correction& Corrector::correct(const Plan& plan, const Motion& running, double now_s,
                                     const MeasuredBall& ball, const CorrectionOptions& options) {
  return workspace_->correct(plan, &running, now_s, ball, options);
}

}  // namespace ttserve
