#include "solvers/corrector.hpp"

#include <algorithm>
#include <cmath>

#include "judge/plan_referee.hpp"
#include "sim/input_error.hpp"
#include "solvers/combined/combined_solver.hpp"

namespace ttserve {
namespace {

/// The landing counts for more than the spin, and both for far more than the change of the motion.
constexpr combined::CombinedWeights flight_weights{
    .landing = 100, .spin = 5, .sensitivity = 0, .lob_share = 0};
constexpr nlp::Tolerances flight_tolerances{.violation = 1e-4, .optimality = 1e-2};

/// A ball that would meet the blade farther out is fetched back to this share of its radius.
constexpr double outermost_share = 0.6;
constexpr int least_intervals_to_hit = 2;
/// A motion is not changed for a sliver.
constexpr double worthwhile_share = 0.8;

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

Motion blank_motion(const MotionShape& shape) {
  const auto columns = [&](int count) { return Eigen::MatrixXd::Zero(shape.joints, count); };
  return {Eigen::VectorXd::Zero(shape.intervals + 1),
          columns(shape.intervals + 1),
          columns(shape.intervals + 1),
          columns(shape.intervals),
          columns(shape.intervals),
          shape.hit_node};
}

}  // namespace

class Corrector::Workspace {
 public:
  explicit Workspace(PlanSetup setup)
      : setup_(checked_for_correction(std::move(setup))),
        shape_(motion_shape(setup_)),
        arm_(setup_.robot),
        clearance_(arm_, combined::cell_for_any_toss(setup_, setup_.serve.hit_point_m.head<2>())),
        referee_(setup_),
        effort_(combined::gentle_effort(arm_)),
        problem_(arm_, setup_, setup_.serve.nodes),
        solver_(arm_, *setup_.arm, problem_),
        result_{blank_motion(shape_)},
        trial_(result_.motion) {
    solver_.keep_clear_of(clearance_);
    times_s_.reserve(shape_.intervals + 1);
  }

  const Correction& correct(const Plan& plan, const Motion* running, double now_s,
                            const MeasuredBall& measured, int max_iterations) {
    if (!plan.valid() || !plan.arm ||
        !fits(running != nullptr ? *running : plan.arm->plan.motion)) {
      throw InputError("only a valid plan of the corrector's own setup can be corrected");
    }
    copy_curve(running != nullptr ? *running : plan.arm->plan.motion, result_.motion);
    clearance_.move_launcher(referee_.with(plan).cell().launcher->place_m);
    goal_ = {plan.arm->outcome.landing_m, plan.arm->outcome.spin_rps};
    result_.iterations = 0;
    result_.landing_m.setConstant(absent);
    result_.uncorrected_landing_m.setConstant(absent);
    result_.reason = improve(plan, now_s, measured, max_iterations);
    result_.applied = result_.reason.empty();
    Motion& motion = result_.motion;
    for (int k = 0; k < motion.intervals(); ++k) {
      motion.torque_nm.col(k) = inverse_dynamics(
          arm_, {motion.q_rad.col(k), motion.dq_rad_s.col(k), motion.ddq_rad_s2.col(k)});
    }
    return result_;
  }

 private:
  /// What a motion makes of the measured ball.
  struct Played {
    Touch touch;
    Vec2 landing_m = Vec2::Constant(absent);
    double cost = unbounded;
    bool breaks_a_limit = false;
  };

  [[nodiscard]] bool fits(const Motion& motion) const {
    return motion.has_shape(shape_.joints) && motion.intervals() == shape_.intervals &&
           motion.hit_node == shape_.hit_node;
  }

  static void copy_curve(const Motion& from, Motion& to) {
    to.time_s = from.time_s;
    to.q_rad = from.q_rad;
    to.dq_rad_s = from.dq_rad_s;
    to.ddq_rad_s2 = from.ddq_rad_s2;
  }

  Played play(const Plan& plan, const Motion& motion, const PathPoint& ball, Scrutiny scrutiny) {
    scrutiny.figures = false;
    scrutiny.from_s = ball.time_s;
    const Ruling ruling =
        referee_.with(plan).judge(goal_, motion, launch_of(setup_, plan), ball, scrutiny);
    Played played{ruling.touch};
    if (ruling.valid() &&
        broken_bounce_rule(ruling.rollout, setup_.serve.rules.value_or(Game::singles)).empty()) {
      const RequestTolerance& tolerance = setup_.serve.tolerance;
      played.landing_m = spot_of(ruling.rollout.landing);
      played.cost =
          flight_weights.landing * std::pow(ruling.landing_error_m / tolerance.landing_m, 2) +
          flight_weights.spin *
              std::pow(ruling.spin_error_rps / tolerance.spin_rps_for(goal_.spin_rps), 2);
    }
    played.breaks_a_limit = !ruling.broken.empty();
    return played;
  }

  /// The interval under way ends as soon as it may. The nodes after it move in proportion, so that
  /// the hit's is at the new touch. False if too few are left before it.
  bool lay_out_from(double now_s, double touch_s) {
    const Eigen::VectorXd& old_s = result_.motion.time_s;
    const int hit = shape_.hit_node;
    const auto first =
        static_cast<int>(std::lower_bound(old_s.begin(), old_s.end(), now_s) - old_s.begin());
    if (hit - first < least_intervals_to_hit) {
      return false;
    }
    const double start_s =
        first == 0 ? 0
                   : std::min(std::max(now_s, old_s[first - 1] + controller_cycle_s), old_s[first]);
    const double end_s = old_s[shape_.intervals];
    if (!(touch_s > start_s + least_intervals_to_hit * controller_cycle_s &&
          touch_s < (old_s[hit] + end_s) / 2)) {
      return false;
    }
    times_s_.clear();
    for (int node = first; node <= shape_.intervals; ++node) {
      const int far = node < hit ? first : shape_.intervals;
      times_s_.push_back(std::lerp(touch_s, node < hit ? start_s : end_s,
                                   (old_s[node] - old_s[hit]) / (old_s[far] - old_s[hit])));
    }
    solver_.space().lay_out(times_s_, hit - first, effort_);
    solver_.space().follow(result_.motion);
    return true;
  }

  /// From the running motion, which meets the ball already, though not as it should.
  void start_at(const Plan& plan, const Touch& touch) {
    const JointState joints = result_.motion.at(touch.time_s);
    const Mat3 last_link = link_frames(arm_, joints.q_rad).rotation[arm_.size() - 1];
    const double outermost_m = outermost_share * setup_.clearances.blade_radius_m;
    problem_.blade.touch_with(touch.back_face,
                              last_link.transpose() * touch.off_centre_m /
                                  std::max(1.0, touch.off_centre_m.norm() / outermost_m));
    problem_.set_up_in_flight(goal_, touch.ball);
    problem_.weights = flight_weights;
    serve::Guess guess = combined::guess_of(plan.serve.plan);
    guess.stroke = touch.stroke;
    solver_.start(problem_.variables_of(joints.q_rad, joints.dq_rad_s, guess,
                                        touch.ball.position_m.z(), 0, 1));
    solver_.remember(plan.arm->plan.multipliers, trajectory::PathSolver::Memory::guards);
  }

  /// Why the running motion stands; empty if it has been replaced.
  std::string_view improve(const Plan& plan, double now_s, const MeasuredBall& measured,
                           int max_iterations) {
    constexpr double farthest_s = 10;
    const PathPoint ball{now_s - measured.age_s, {measured.position_m, measured.velocity_m_s}};
    if (!measured.position_m.allFinite() || !measured.velocity_m_s.allFinite() ||
        !(std::abs(ball.time_s - result_.motion.hit_time_s()) < farthest_s)) {
      return "the measurement or its time is not a plausible number";
    }
    const Played before = play(plan, result_.motion, ball, Scrutiny::of_ball());
    result_.uncorrected_landing_m = before.landing_m;
    result_.landing_m = before.landing_m;
    if (std::isnan(before.touch.time_s)) {
      return "the measured ball does not come near the blade";
    }
    if (!lay_out_from(now_s, before.touch.time_s)) {
      return "it is too late before the hit";
    }
    start_at(plan, before.touch);
    const trajectory::PathSummary summary =
        solver_.solve({.tolerances = flight_tolerances, .max_iterations = max_iterations});
    result_.iterations = summary.iterations;
    if (!solver_.can_run(summary)) {
      return "no motion was found in time that keeps every limit";
    }
    copy_curve(result_.motion, trial_);
    solver_.write(trial_);
    const Played after = play(plan, trial_, ball, {.margins = true});
    if (after.breaks_a_limit) {
      return "the referee finds a limit broken in the corrected motion or its serve";
    }
    if (!(after.cost < worthwhile_share * before.cost)) {
      return "no motion was found in time that serves better";
    }
    std::swap(result_.motion, trial_);
    result_.landing_m = after.landing_m;
    return {};
  }

  PlanSetup setup_;
  MotionShape shape_;
  ArmModel arm_;
  ClearanceModel clearance_;
  PlanReferee referee_;
  trajectory::EffortWeights effort_;
  combined::CombinedProblem problem_;
  trajectory::PathSolver solver_;
  Target goal_;
  std::vector<double> times_s_;
  Correction result_;
  Motion trial_;
};

Corrector::Corrector(PlanSetup setup) : workspace_(std::make_unique<Workspace>(std::move(setup))) {}
Corrector::Corrector(Corrector&& other) noexcept = default;
Corrector& Corrector::operator=(Corrector&& other) noexcept = default;
Corrector::~Corrector() = default;

const Correction& Corrector::correct(const Plan& plan, double now_s, const MeasuredBall& ball,
                                     int max_iterations) {
  return workspace_->correct(plan, nullptr, now_s, ball, max_iterations);
}

const Correction& Corrector::correct(const Plan& plan, const Motion& running, double now_s,
                                     const MeasuredBall& ball, int max_iterations) {
  return workspace_->correct(plan, &running, now_s, ball, max_iterations);
}

}  // namespace ttserve
