#include "judge/referee.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "judge/obstacles.hpp"
#include "judge/real_flight.hpp"
#include "sim/ball/rules.hpp"
#include "sim/ball/sliding.hpp"
#include "sim/input_error.hpp"
#include "sim/robot/limit_check.hpp"
#include "task/constraint.hpp"
#include "task/goals/length.hpp"
#include "task/spin_frame.hpp"

namespace ttserve {
namespace {

/// The toss only stands for there being a ball to keep clear of.
Surroundings surroundings_of(const Cell& cell) {
  Surroundings around{cell.world, cell.clearances, cell.margins};
  if (cell.launcher) {
    around.launch_point_m = cell.launcher->place_m;
    around.toss = toss_of(cell.world.ball, *cell.launcher, 0);
  }
  return around;
}

struct PlayingArm {
  PlayingArm(const MountedRobot& robot, const Surroundings& around)
      : model(robot), striker(model, around), limits(model, around) {}

  ArmModel model;
  Striker striker;
  LimitCheck limits;
};

MountedRobot with_plain_capsules(MountedRobot mounted) {
  mounted.robot.base_capsules.clear();
  mounted.robot.base_boxes.clear();
  for (Joint& joint : mounted.robot.joints) {
    joint.capsules.clear();
  }
  return mounted;
}

/// The toss from a launcher's height that has a ball in this state.
TimedToss toss_through(const Ball& ball, double launch_height_m, const BallState& state) {
  const Vec3& at_m = state.position_m;
  const double apex_m = apex_of_m(ball, state);
  const TossFlight flight(ball, {std::min(launch_height_m, apex_m), apex_m - at_m.z()}, at_m);
  return {flight, -flight.launch_to_hit_s()};
}

/// Of a broken clearance. Any other limit leaves none.
double gap_left_m(const BrokenLimit& limit) {
  return limit.kind == LimitKind::clearance ? limit.value + limit.bound : -unbounded;
}

void keep_only_contacts(Ruling& ruling) {
  BrokenLimits kept;
  for (const BrokenLimit& limit : ruling.broken) {
    if (!(gap_left_m(limit) > 0)) {
      kept.add(limit);
    } else if (!ruling.lost_margin || gap_left_m(limit) < gap_left_m(*ruling.lost_margin)) {
      ruling.lost_margin = limit;
    }
  }
  ruling.broken = kept;
}

void report_flight(const Cell& cell, const Ruling& ruling, Outcome& outcome) {
  const FlightFigures<double>& flight = ruling.flight;
  outcome.first_bounce_m = spot_of(ruling.rollout.first_bounce);
  outcome.landing_m = spot_of(ruling.rollout.landing);
  outcome.net_clearance_m = flight.net_clearance_m;
  outcome.flight_time_s = flight.time_s;
  outcome.spin_rps = ruling.spin_rps;
  outcome.landing_error_m = ruling.landing_error_m;
  outcome.spin_error_rps = ruling.spin_error_rps;
  outcome.met = ruling.met();
  outcome.impact_speed_m_s = ruling.impact_speed_m_s;
  outcome.extrapolated = ruling.impact_speed_m_s > 0 &&
                         !cell.world.racket.measured_speeds_m_s.contains(ruling.impact_speed_m_s);
  outcome.speed_m_s = flight.speed_m_s;
  outcome.peak_m = flight.peak_m;
  outcome.next_bounce_m = {flight.next_x_m, flight.next_y_m};
  outcome.length = goals::length_of(outcome.next_bounce_m, cell.world.table);
  const ServeWeights& weights = cell.serve.weights;
  // A return's flight time is given, so it is no part of its cost.
  outcome.cost = weights.racket_speed * ruling.touch.stroke.velocity_m_s.squaredNorm() +
                 weights.spin * outcome.spin_error_rps * outcome.spin_error_rps +
                 weights.landing * outcome.landing_error_m * outcome.landing_error_m +
                 (cell.serve.return_stroke ? 0 : weights.time * outcome.flight_time_s);
  const auto goals = all_goals();
  for (std::size_t goal = 0; goal < goals.size() && ruling.rollout.landing; ++goal) {
    if (ruling.missed_goals[goal]) {
      outcome.missed_goals +=
          fmt::format("{}{}: {}", outcome.missed_goals.empty() ? "" : "; ", goals[goal]->name,
                      goals[goal]->given(flight, cell.world.table));
    }
  }
}

}  // namespace

struct Referee::Workspace {
  explicit Workspace(Cell played_in) : cell(std::move(played_in)), serve(cell.world, cell.serve) {
    serve.pose({});
    if (cell.robot) {
      with_arm.emplace(*cell.robot, surroundings_of(cell));
    }
  }

  PlayingArm& arm() {
    if (!with_arm) {
      throw InputError(
          "a motion cannot be judged without a robot: the scenario has no arm section");
    }
    return *with_arm;
  }

  [[nodiscard]] std::optional<TimedToss> toss(const Launch& launch) const {
    if (!cell.launcher || !std::isfinite(launch.time_s + launch.speed_m_s)) {
      return std::nullopt;
    }
    return TimedToss{toss_of(cell.world.ball, *cell.launcher, launch.speed_m_s), launch.time_s};
  }

  void check_launch(const Launch& launch, Ruling& ruling) const {
    constexpr double rounding_m_s = 1e-6;
    const Bounds& speeds_m_s = cell.launcher->speeds_m_s;
    const double nearest_m_s = std::clamp(launch.speed_m_s, speeds_m_s.lowest, speeds_m_s.highest);
    const double beyond_m_s = std::abs(launch.speed_m_s - nearest_m_s);
    if (!cell.launcher->has_one_speed() && beyond_m_s > rounding_m_s) {
      ruling.broken.add(
          {LimitKind::launch_speed, 0, launch.time_s, launch.speed_m_s, nearest_m_s, beyond_m_s});
    }
  }

  void check_toss(const PathPoint& start, double until_s, Ruling& ruling) const {
    if (const auto touch =
            toss_touches(cell.world.ball, cell.clearances.obstacles, start, until_s)) {
      ruling.broken.add({LimitKind::toss_obstacle, touch->obstacle, touch->time_s});
    }
  }

  /// Strikes the ball of the ruling's touch and follows it.
  void fly(const Request& request, const Scrutiny& scrutiny, Ruling& ruling) {
    const Touch& touch = ruling.touch;
    ruling.impact_speed_m_s =
        touch.stroke.normal.dot(touch.stroke.velocity_m_s - touch.ball.velocity_m_s);
    if (!(ruling.impact_speed_m_s > 0)) {
      ruling.fault = "the racket does not move into the ball";
      return;
    }
    ruling.struck = strike_or_slide(cell.world, touch.ball, touch.stroke);
    const Rollout& rollout = ruling.rollout =
        (serve.is_return() ? roll_return : roll_serve)(cell.world, ruling.struck);
    ruling.fault = ttserve::describe(rollout.fault);
    ruling.flight = {.speed_m_s = ruling.struck.velocity_m_s.norm(),
                     .net_clearance_m = rollout.net_clearance_m,
                     .time_s = rollout.landing ? rollout.landing->time_s : absent};
    if (scrutiny.figures || !request.goals.empty()) {
      measure_peak_and_next_bounce(cell.world, ruling);
    }
    score(request, ruling);
    if (scrutiny.ball_path) {
      if (const auto met =
              flight_touches(cell.world.ball, cell.clearances.obstacles, ruling.struck, rollout)) {
        ruling.broken.add({LimitKind::flight_obstacle, met->obstacle, met->time_s});
      }
    }
    // A ball that slides is often no serve, and the grip is then the cause to name.
    if (scrutiny.serve_limits &&
        (rollout.valid() ||
         ruling.struck.velocity_m_s != strike(cell.world, touch.ball, touch.stroke).velocity_m_s)) {
      serve.pose({.ball = touch.ball});
      check_constraints(serve, scrutiny.margins, ruling);
    }
  }

  void score(const Request& request, Ruling& ruling) const {
    if (serve.spin_off_racket()) {
      ruling.spin_rps = spin_rps_in(cell.serve.spin_frame, ruling.struck);
    } else if (ruling.rollout.first_bounce) {
      ruling.spin_rps = spin_rps_in(cell.serve.spin_frame, ruling.rollout.first_bounce->after);
    }
    const RequestTolerance& tolerance = cell.serve.tolerance;
    ruling.landing_error_m =
        landing_miss_m(request.landing_m, spot_of(ruling.rollout.landing)).norm();
    ruling.spin_error_rps = (ruling.spin_rps - request.spin_rps).norm();
    ruling.within_tolerance = ruling.landing_error_m <= tolerance.landing_m &&
                              ruling.spin_error_rps <= tolerance.spin_rps_for(request.spin_rps);
    const auto goals = all_goals();
    for (std::size_t goal = 0; goal < goals.size(); ++goal) {
      const double bound = request.goals[goal];
      ruling.missed_goals[goal] =
          !std::isnan(bound) &&
          !(least_margin(*goals[goal], ruling.flight, cell.world.table, bound) >= 0);
    }
  }

  /// `struck` is the tossed ball at the instant that the answer means to hit it.
  void judge_rules(const TossFlight& toss, const BallState& struck, Ruling& ruling) const {
    ruling.broken_rule = broken_toss_rule(cell.world.table, toss, struck, cell.world.ball.radius_m);
    if (ruling.broken_rule.empty()) {
      ruling.broken_rule =
          broken_bounce_rule(ruling.rollout, cell.serve.rules.value_or(Game::singles));
    }
  }

  void judge_touch_fault(Ruling& ruling) const {
    if (ruling.touch.fault != TouchFault::none) {
      ruling.fault = ttserve::describe(ruling.touch.fault);
    } else if (ruling.touch.back_face && !cell.two_sided) {
      ruling.fault = "the back of the racket meets the ball";
    }
  }

  std::optional<BrokenLimit> forgive(const Motion& motion, const std::optional<TimedToss>& tossed,
                                     BrokenLimits& broken) {
    const BrokenLimit* narrowest = std::ranges::min_element(broken, {}, gap_left_m);
    if (broken.empty() || !(gap_left_m(*broken.begin()) > 0) || !cell.robot) {
      return std::nullopt;
    }
    if (!(gap_left_m(*narrowest) > 0)) {
      // The first is given as the reason, and this one is what cannot be forgiven.
      BrokenLimits reordered;
      reordered.add(*narrowest);
      for (const BrokenLimit& limit : broken) {
        reordered.add(limit);
      }
      broken = reordered;
      return std::nullopt;
    }
    const auto keeps_half = [&](const BrokenLimit& limit) {
      return gap_left_m(limit) >= limit.bound / 2;
    };
    if (!std::ranges::all_of(broken, keeps_half)) {
      const ArmModel plain(with_plain_capsules(*cell.robot));
      BrokenLimits as_planned;
      LimitCheck(plain, surroundings_of(cell)).check(motion, tossed, -unbounded, as_planned);
      if (!as_planned.empty()) {
        return std::nullopt;
      }
    }
    const BrokenLimit lost = *narrowest;
    broken = {};
    return lost;
  }

  Ruling play(const Request& request, const Motion& motion, const Launch& launch,
              const PathPoint* astray, const Scrutiny& scrutiny) {
    Ruling ruling;
    if (!arm().limits.well_formed(motion, ruling.broken)) {
      return ruling;
    }
    const std::optional<TimedToss> tossed = toss(launch);
    if (cell.launcher && !tossed) {
      ruling.fault = "the launch's time or speed is not a number";
      return ruling;
    }
    const double hit_s = motion.hit_time_s();
    const PathPoint ball =
        astray != nullptr ? *astray : PathPoint{hit_s, tossed ? tossed->at(hit_s) : incoming()};
    if (scrutiny.arm_limits) {
      // The striker watches a ball that is astray.
      const bool on_course = astray == nullptr && !scrutiny.forgive_margins;
      arm().limits.check(motion, on_course ? tossed : std::nullopt, scrutiny.from_s, ruling.broken);
      if (scrutiny.forgive_margins) {
        keep_only_contacts(ruling);
      }
    }
    if (astray == nullptr && tossed && hit_s < launch.time_s) {
      ruling.fault = "the ball is launched after the stroke";
      return ruling;
    }
    const Striker& striker = arm().striker;
    const Touch& touch = ruling.touch = scrutiny.ball_path
                                            ? striker.play(motion, ball, scrutiny.from_s)
                                            : striker.touch(motion, ball);
    if (tossed && scrutiny.ball_path) {
      check_launch(launch, ruling);
      const PathPoint launched{
          launch.time_s,
          {cell.launcher->place_m, Vec3::UnitZ() * tossed->flight.launch_speed_m_s()}};
      check_toss(astray != nullptr ? ball : launched,
                 std::isnan(touch.time_s) ? hit_s : touch.time_s, ruling);
    }
    if (!std::isnan(touch.time_s)) {
      fly(request, scrutiny, ruling);
    }
    if (tossed) {
      judge_rules(tossed->flight, tossed->at(hit_s), ruling);
    }
    judge_touch_fault(ruling);
    return ruling;
  }

  [[nodiscard]] BallState incoming() const {
    const ReturnOptions ball = cell.serve.return_stroke.value_or(ReturnOptions{});
    return {cell.serve.hit_point_m, ball.ball_velocity_m_s, ball.ball_spin_rps * rad_per_turn};
  }

  Cell cell;
  serve::PosedServe serve;
  std::optional<PlayingArm> with_arm;
};

Referee::Referee(Cell cell) : workspace_(std::make_unique<Workspace>(std::move(cell))) {}
Referee::Referee(Referee&& other) noexcept = default;
Referee& Referee::operator=(Referee&& other) noexcept = default;
Referee::~Referee() = default;

const Cell& Referee::cell() const { return workspace_->cell; }
const ArmModel& Referee::arm() const { return workspace_->arm().model; }

void Referee::set_launcher(const Launcher& launcher) {
  workspace_->cell.launcher = launcher;
  if (workspace_->with_arm) {
    workspace_->with_arm->limits.move_launcher(launcher.place_m);
  }
}

Ruling Referee::judge(const Request& request, const Stroke& stroke, const BallState& ball,
                      const Scrutiny& scrutiny) {
  return judge(request,
               Touch{.fault = TouchFault::none, .time_s = 0, .ball = ball, .stroke = stroke},
               scrutiny);
}

Ruling Referee::judge(const Request& request, const Touch& touch, const Scrutiny& scrutiny) {
  Ruling ruling{.touch = touch};
  const BallState& ball = touch.ball;
  const std::optional<Launcher>& launcher = cell().launcher;
  std::optional<TimedToss> toss;
  if (launcher && std::isfinite(ball.position_m.sum() + ball.velocity_m_s.z())) {
    toss = toss_through(cell().world.ball, launcher->place_m.z(), ball);
  }
  if (toss && scrutiny.ball_path) {
    const Vec3 from_m(ball.position_m.x(), ball.position_m.y(), launcher->place_m.z());
    workspace_->check_toss(
        {toss->launch_s, {from_m, Vec3::UnitZ() * toss->flight.launch_speed_m_s()}}, 0, ruling);
  }
  workspace_->fly(request, scrutiny, ruling);
  if (toss) {
    workspace_->judge_rules(toss->flight, ball, ruling);
  }
  workspace_->judge_touch_fault(ruling);
  return ruling;
}

Ruling Referee::judge(const Request& request, const Motion& motion, const Launch& launch,
                      const Scrutiny& scrutiny) {
  return workspace_->play(request, motion, launch, nullptr, scrutiny);
}

Ruling Referee::judge(const Request& request, const Motion& motion, const Launch& launch,
                      const PathPoint& ball, const Scrutiny& scrutiny) {
  return workspace_->play(request, motion, launch, &ball, scrutiny);
}

BrokenLimits Referee::check(const Motion& motion, const std::optional<Launch>& launch) {
  BrokenLimits broken;
  LimitCheck& limits = workspace_->arm().limits;
  if (limits.well_formed(motion, broken)) {
    limits.check(motion, workspace_->toss(launch.value_or(Launch{})), -unbounded, broken);
  }
  return broken;
}

std::optional<BrokenLimit> Referee::forgive_real_shapes(const Motion& motion,
                                                        const std::optional<Launch>& launch,
                                                        BrokenLimits& broken) {
  return workspace_->forgive(motion, workspace_->toss(launch.value_or(Launch{})), broken);
}

NominalServe Referee::nominal(const Request& request, const BallState& ball,
                              const Motion* motion) const {
  return {cell().world,
          cell().serve,
          cell().clearances.blade_radius_m,
          {.ball = ball, .target = request.target(), .goals = request.goals},
          motion != nullptr ? &workspace_->arm().striker : nullptr,
          motion,
          cell().clearances.obstacles};
}

std::string Referee::describe(const BrokenLimit& broken) const {
  switch (broken.kind) {
    case LimitKind::launch_speed:
      return fmt::format("the launcher is asked for {:.3f} m/s, but gives {:.3f} to {:.3f}",
                         broken.value, cell().launcher->speeds_m_s.lowest,
                         cell().launcher->speeds_m_s.highest);
    case LimitKind::toss_obstacle:
      return fmt::format("the toss touches the obstacle '{}'",
                         cell().clearances.obstacles[broken.subject].name);
    case LimitKind::flight_obstacle:
      return fmt::format("the ball touches the obstacle '{}', {:.2f} s after the hit",
                         cell().clearances.obstacles[broken.subject].name, broken.time_s);
    case LimitKind::serve_constraint:
      return fmt::format(
          "the serve breaks {} ({})", serve::all_constraints()[broken.subject]->name,
          serve::all_constraints()[broken.subject]->words(workspace_->serve, broken.bound));
    default:
      return workspace_->arm().limits.describe(broken);
  }
}

Outcome Referee::outcome(const Ruling& ruling) const {
  Outcome outcome{.valid = true,
                  .legal = ruling.broken_rule.empty(),
                  .broken_rule = std::string(ruling.broken_rule)};
  // A ball that is missed has the flight of a blade without a rim, which is none to report.
  if (ruling.touch.fault != TouchFault::missed) {
    report_flight(cell(), ruling, outcome);
  }
  for (const BrokenLimit& broken : ruling.broken) {
    outcome.broken_limits.push_back(describe(broken));
  }
  // What goes wrong first is the reason.
  if (!ruling.broken.empty() &&
      (ruling.fault.empty() || ruling.broken.begin()->kind <= LimitKind::toss_obstacle)) {
    reject(outcome, outcome.broken_limits.front());
  } else if (!ruling.fault.empty()) {
    reject(outcome, std::string(ruling.fault));
    if (ruling.touch.fault == TouchFault::none && !ruling.broken_rule.empty()) {
      outcome.broken_rule = ruling.broken_rule;  // That of the toss comes before the flight.
    }
  }
  return outcome;
}

void reject(Outcome& outcome, std::string reason) {
  outcome.valid = false;
  outcome.legal = false;
  outcome.met = false;
  outcome.broken_rule = reason;
  outcome.reason = std::move(reason);
}

}  // namespace ttserve
