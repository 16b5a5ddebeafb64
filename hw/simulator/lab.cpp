#include "hw/simulator/lab.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hw/drives.hpp"
#include "hw/simulator/true_flight.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

// After the hit.
constexpr double hidden_by_arm_s = 0.06;
constexpr double clear_of_arm_s = 0.4;
/// After the planned landing.
constexpr double ball_fetched_s = 0.4;

}  // namespace

SimulatedLab::SimulatedLab(const Playlist& playlist, const LabOptions& options, double cycle_s)
    : playlist_(&playlist),
      options_(&options),
      cycle_s_(cycle_s),
      referee_(cell_of(truth())),
      serves_(playlist.serves.size()) {
  const int joints = playlist.setup.robot.robot.size();
  if (!truth().arm || truth().robot.robot.size() != joints || truth().serve.return_stroke) {
    throw InputError(fmt::format(
        "--sim world: the true cell needs a toss and an arm of {} joints: let it extend the "
        "scenario of the serves",
        joints));
  }
}

const PlanSetup& SimulatedLab::truth() const {
  return options_->truth ? *options_->truth : playlist_->setup;
}

Launcher SimulatedLab::launcher_of_serve(int serve) const {
  return launcher_for(truth(), playlist_->setup, playlist_->serves[serve].plan);
}

void SimulatedLab::end_cycle(const JointVector& pose_rad, bool launcher_on) {
  ++cycles_;
  const int next = tossed_ ? tossed_->serve + 1 : 0;
  if (launcher_on && !launcher_was_on_ && next < std::ssize(serves_)) {
    toss(next);
  }
  launcher_was_on_ = launcher_on;
  if (!tossed_ || tossed_->stage == TossedServe::Stage::judged) {
    return;
  }
  poses_rad_.push_back(pose_rad);
  const double since_hit_s = static_cast<double>(cycles_) * cycle_s_ - tossed_->hit_s;
  if (tossed_->stage == TossedServe::Stage::tossed && since_hit_s > hidden_by_arm_s) {
    strike_ball();
  } else if (since_hit_s > clear_of_arm_s) {
    judge_touch();
  }
}

// Each serve draws from a stream of its own, so its toss is the same with and without a tracker.
void SimulatedLab::toss(int serve) {
  const Plan& plan = playlist_->serves[serve].plan;
  const PlanSetup& stated = playlist_->setup;
  const Launcher launcher = launcher_of_serve(serve);
  const Launch planned = launch_of(stated, plan, 0);
  const double set_m_s = planned.speed_m_s / stated.launcher.gain;
  const Launch told{
      static_cast<double>(cycles_) * cycle_s_ + playlist_->options.launcher_delay_s +
          truth().launcher.delay_s,
      toss_of(truth().world.ball, launcher, truth().launcher.gain * set_m_s).launch_speed_m_s()};
  const double share = options_->scatter.value_or(playlist_->options.tracking ? 1 : 0);
  const TossScatter usual = stated.replan.value_or(ReplanTrial{}).scatter;
  Random random(options_->seed, serve);
  const PathPoint launch = scattered_toss(
      launcher.place_m, told,
      {share * usual.speed_m_s, share * usual.direction_rad, share * usual.timing_s}, random);
  const double hit_s = told.time_s - planned.time_s;
  const double flight_s = plan.arm->outcome.flight_time_s;
  tossed_ = {serve, told, launch, hit_s,
             hit_s + (std::isfinite(flight_s) ? flight_s : 1) + ball_fetched_s};
  referee_.set_launcher({launcher.place_m, {0, unbounded}});
  poses_rad_.clear();
  serves_[serve].reason = "the replay ended before the hit";
}

/// `zero_s` becomes the time from which the ruling's own count.
Ruling SimulatedLab::play(const Scrutiny& scrutiny, double& zero_s) {
  Eigen::MatrixXd poses_rad(poses_rad_.front().size(), poses_rad_.size());
  for (int cycle = 0; cycle < poses_rad.cols(); ++cycle) {
    poses_rad.col(cycle) = poses_rad_[cycle];
  }
  Motion moved = curve_through(poses_rad, cycle_s_);
  zero_s = (static_cast<double>(cycles_ - poses_rad.cols()) - 0.5) * cycle_s_;
  moved.hit_node = std::clamp(static_cast<int>(std::lround((tossed_->hit_s - zero_s) / cycle_s_)),
                              0, moved.intervals());
  const Launch& told = tossed_->told;
  return referee_.judge({}, moved, {told.time_s - zero_s, told.speed_m_s},
                        {tossed_->launch.time_s - zero_s, tossed_->launch.state}, scrutiny);
}

void SimulatedLab::strike_ball() {
  tossed_->stage = TossedServe::Stage::struck;
  double zero_s = 0;
  Touch touch = play(Scrutiny::of_blade(), zero_s).touch;
  TrueServe& serve = serves_[tossed_->serve];
  if (touch.fault != TouchFault::none) {
    serve.reason = describe(touch.fault);
    return;
  }
  touch.time_s += zero_s;
  serve = true_flight(truth().world, options_->laws, touch, tossed_->flight);
}

void SimulatedLab::judge_touch() {
  tossed_->stage = TossedServe::Stage::judged;
  double zero_s = 0;
  const Ruling ruling =
      play({.arm_limits = false, .serve_limits = false, .figures = false}, zero_s);
  if (ruling.touch.fault != TouchFault::none) {
    serves_[tossed_->serve] = {.reason = std::string(describe(ruling.touch.fault))};
  } else if (!ruling.broken.empty()) {
    serves_[tossed_->serve] = {.reason = referee_.describe(*ruling.broken.begin())};
  }
}

int SimulatedLab::serve_at(double time_s) const {
  const int serve = tossed_ ? tossed_->serve + (time_s > tossed_->gone_s ? 1 : 0) : 0;
  return std::min(serve, static_cast<int>(serves_.size()) - 1);
}

std::optional<Vec3> SimulatedLab::ball_m(double time_s) const {
  if (!tossed_ || time_s < tossed_->launch.time_s || time_s > tossed_->gone_s) {
    return launcher_of_serve(serve_at(time_s)).place_m;
  }
  const PathPoint& launch = tossed_->launch;
  if (time_s < tossed_->hit_s - std::max(options_->tracker.blind_s, 0.01)) {
    return flown(truth().world.ball, launch.state, time_s - launch.time_s).position_m;
  }
  const std::vector<PathPoint>& flight = tossed_->flight;
  const auto later = std::ranges::upper_bound(flight, time_s, {}, &PathPoint::time_s);
  if (time_s < tossed_->hit_s + hidden_by_arm_s || later == flight.begin() ||
      later == flight.end()) {
    return std::nullopt;
  }
  const PathPoint& earlier = *(later - 1);
  return flown(truth().world.ball, earlier.state, time_s - earlier.time_s).position_m;
}

}  // namespace ttserve
