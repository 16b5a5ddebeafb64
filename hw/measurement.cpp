#include "hw/measurement.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "hw/drives.hpp"
#include "judge/referee.hpp"

namespace ttserve {
namespace {

constexpr double deviation_half_width_s = 0.014;  ///< Of the motion's time.

/// A stroke's measured joints, on the time of its commands.
class MeasuredStroke {
 public:
  MeasuredStroke(const Motion& commands, double speed, const Recording& recording, int serve)
      : commands_(&commands), speed_(speed) {
    const auto in_stroke = [serve](const CycleRecord& record) {
      return record.serve == serve && record.phase == ReplayPhase::stroke;
    };
    const auto first =
        std::find_if(std::ranges::lower_bound(recording.cycles, serve, {}, &CycleRecord::serve),
                     recording.cycles.end(), in_stroke);
    std::size_t while_commanded = 0;
    for (auto record = first; record != recording.cycles.end(); ++record) {
      const double time_s =
          first->motion_time_s + speed * recording.cycle_s * (record->cycle - first->cycle);
      if (in_stroke(*record)) {
        while_commanded = deviations_.size();
        commanded_until_s_ = time_s;
        fired_ = fired_ || record->launcher;
        start_s_ = recording.cycle_s * first->cycle - first->motion_time_s / speed;
      } else if (time_s > commanded_until_s_ + speed * max_lag_s) {
        break;
      }
      if (record->measured_rad.size() > 0) {
        deviations_.push_back({time_s, record->measured_rad});
      }
    }
    drives_ = identify_drives(commands, std::span(deviations_).first(while_commanded), speed)
                  .value_or(Drives{});
    take_out_drives();
  }

  [[nodiscard]] bool fired() const { return fired_; }
  [[nodiscard]] const Drives& drives() const { return drives_; }
  [[nodiscard]] double hit_time_s() const {
    return commanded_until_s_ >= commands_->hit_time_s()
               ? start_s_ + commands_->hit_time_s() / speed_
               : absent;
  }

  /// Whether the arm, with its lag, was measured at a time of its commands.
  [[nodiscard]] bool covers(double time_s) const { return deviation_at(time_s).has_value(); }

  /// How the arm moved, without its lag and at full speed. Where the replay was too slow to show
  /// the drives' smoothing, it is taken to be `expected_smoothing_s`.
  [[nodiscard]] Motion motion(double expected_smoothing_s) const {
    const auto deviation = [this](double time_s, int order) -> JointVector {
      const std::optional<Line> line = deviation_at(time_s);
      return line ? JointVector(line->col(order)) : JointVector::Zero(commands_->q_rad.rows());
    };
    return DriveResponse(*commands_, std::isnan(drives_.smoothing_s) ? expected_smoothing_s
                                                                     : drives_.smoothing_s)
        .motion([&](double time_s) { return deviation(time_s, 1); },
                deviation(commands_->hit_time_s(), 0));
  }

 private:
  /// Each joint's angle and speed.
  using Line = Eigen::Matrix<double, Eigen::Dynamic, 2, 0, max_joints, 2>;

  void take_out_drives() {
    const DriveResponse response(
        *commands_, std::isnan(drives_.smoothing_s) ? 0 : speed_ * drives_.smoothing_s);
    const double shift_s = speed_ * drives_.lag_s;
    std::erase_if(deviations_, [&](const JointSample& sample) {
      return !(sample.time_s - shift_s <= commanded_until_s_);
    });
    for (JointSample& sample : deviations_) {
      sample.time_s -= shift_s;
      sample.q_rad -= response.at(sample.time_s).q_rad;
    }
  }

  // A line through the nearby deviations takes out the rounding of the angles, and keeps the bends
  // of the commands and the drives.
  [[nodiscard]] std::optional<Line> deviation_at(double time_s) const {
    Eigen::Matrix2d moments = Eigen::Matrix2d::Zero();
    Line sums = Line::Zero(commands_->q_rad.rows(), 2);
    bool before = false;
    bool after = false;
    for (auto sample = std::ranges::upper_bound(deviations_, time_s - deviation_half_width_s, {},
                                                &JointSample::time_s);
         sample != deviations_.end() && sample->time_s < time_s + deviation_half_width_s;
         ++sample) {
      const Vec2 basis(1, sample->time_s - time_s);
      const double weight = 1 - std::abs(basis[1]) / deviation_half_width_s;
      moments += weight * basis * basis.transpose();
      sums += weight * sample->q_rad * basis.transpose();
      (basis[1] < 0 ? before : after) = true;
    }
    return before && after ? std::optional<Line>(sums * moments.inverse()) : std::nullopt;
  }

  const Motion* commands_;
  double speed_;
  Drives drives_;
  std::vector<JointSample> deviations_;  ///< From what the drives explain, once they are known.
  double start_s_ = absent;
  double commanded_until_s_ = -unbounded;  ///< After this, a brake may have set the commands.
  bool fired_ = false;
};

RacketState racket_at(const ArmModel& arm, const Motion& motion, double time_s) {
  const JointState joints = motion.at(time_s);
  return racket_state(arm, joints.q_rad, joints.dq_rad_s);
}

MeasuredServe measure_serve(const Playlist& playlist, const ArmModel& arm,
                            const Recording& recording, int index) {
  const ChosenServe& chosen = playlist.serves[index];
  const TrackedServe untracked;
  const TrackedServe& tracked = recording.tracking ? recording.tracking->serves[index] : untracked;
  const Motion& commands = tracked.commands ? *tracked.commands : chosen.commands();
  const MeasuredStroke measured(commands, playlist.options.speed, recording, index);
  MeasuredServe serve{index < recording.serves_completed, measured.fired(), measured.hit_time_s(),
                      measured.drives().lag_s};

  if (!serve.completed && recording.abort == AbortCause::following_error) {
    serve.lag_s = absent;  // No delay explains an arm that did not follow.
    serve.reason = "the arm did not follow";
    return serve;
  }

  if (!serve.completed && recording.abort == AbortCause::external_axis_moved) {
    serve.reason = "an external axis moved, so where the racket was is not known";
    return serve;
  }

  serve.smoothing_s = measured.drives().smoothing_s;
  const double late_s = serve.fired || tracked.ball ? serve.lag_s - playlist.options.lag_s : 0;
  const double arrival_s = commands.hit_time_s() - late_s;
  if (!measured.covers(arrival_s)) {
    serve.reason = "the hit was not reached";
    return serve;
  }
  const Motion moved = measured.motion(chosen.shaped ? playlist.options.smoothing_s : 0);
  const RacketState racket = racket_at(arm, moved, arrival_s);
  const JointState meant =
      tracked.deviation_m > 0
          ? DriveResponse(commands, playlist.options.smoothing_s).at(commands.hit_time_s())
          : chosen.motion().at(chosen.motion().hit_time_s());
  const RacketState planned = racket_state(arm, meant.q_rad, meant.dq_rad_s);
  serve.position_error_m = (racket.position_m - planned.position_m).norm();
  serve.velocity_error_m_s = (racket.velocity_m_s - planned.velocity_m_s).norm();
  serve.normal_error_rad =
      std::atan2(racket.normal.cross(planned.normal).norm(), racket.normal.dot(planned.normal));

  Referee referee(tracked.aimed_anew && tracked.ball
                      ? cell_for(*tracked.model, playlist.setup, chosen.plan)
                      : playlist.cell_of(chosen));
  const Launch launch = launch_of(playlist.setup, chosen.plan, arrival_s);
  const PathPoint ball = tracked.ball
                             ? PathPoint{tracked.ball->time_s - late_s, tracked.ball->state}
                             : PathPoint{arrival_s, ball_at_hit(playlist.setup, chosen.plan)};
  const Ruling ruling = referee.judge({}, moved, launch, ball, Scrutiny::of_ball());
  serve.valid = ruling.valid();
  serve.reason = referee.outcome(ruling).reason;
  if (ruling.touch.fault == TouchFault::none) {
    serve.landing_m = spot_of(ruling.rollout.landing);
    serve.landing_error_m = (serve.landing_m - chosen.plan.arm->outcome.landing_m).norm();
    if (tracked.ball) {
      serve.hit = {moved.at(ruling.touch.time_s), ruling.touch.ball, tracked.launch};
    }
  }
  return serve;
}

}  // namespace

std::vector<MeasuredServe> measure_serves(const Playlist& playlist, const Recording& recording) {
  const ArmModel arm(playlist.setup.robot);
  std::vector<MeasuredServe> serves;
  serves.reserve(playlist.serves.size());
  for (int index = 0; index < std::ssize(playlist.serves); ++index) {
    serves.push_back(measure_serve(playlist, arm, recording, index));
  }
  return serves;
}

ReplyTimes summarise_reply_times(std::vector<double> times_s) {
  std::erase_if(times_s, [](double time_s) { return std::isnan(time_s); });
  if (times_s.empty()) {
    return {};
  }
  std::sort(times_s.begin(), times_s.end());
  const auto at_least = [&](std::size_t per_mille) {
    return times_s[(per_mille * times_s.size() + 999) / 1000 - 1];
  };
  return {at_least(500), at_least(999), times_s.back()};
}

}  // namespace ttserve
