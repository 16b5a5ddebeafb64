#include "hw/tracking/tracking.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "hw/tracking/lost_toss.hpp"
#include "judge/plan_referee.hpp"
#include "sim/drive_response.hpp"
#include "sim/input_error.hpp"
#include "solvers/correction/looks.hpp"
#include "solvers/timed.hpp"

namespace ttserve {
namespace {

/// Beyond the corrector's deadline: for the estimate, the gate, and the sequencer's next cycle.
constexpr double handover_s = 0.006;
/// Commands that change any later hardly reach the blade through the drives.
constexpr double last_change_before_hit_s = 0.03;
/// After the planned landing, for a ball that is late and a tracker that is slow.
constexpr double watched_after_landing_s = 0.3;
/// A stored plan does not say which clearances bind, and finding them takes a few.
constexpr int iterations_per_solve = 14;
/// A fit takes long, and one more serve adds little to many.
constexpr double refit_growth = 1.1;

}  // namespace

Tracking::Tracking(const Playlist& playlist, Steering& steering, bool virtual_time)
    : playlist_(&playlist),
      steering_(&steering),
      correction_options_{.max_iterations = iterations_per_solve,
                          .deadline_s = virtual_time ? unbounded : options().deadline_s,
                          .max_deviation_m = options().max_deviation_m,
                          .smoothing_s = playlist.options.smoothing_s},
      stream_(options()),
      gate_(playlist),
      stated_(std::make_shared<const PlanSetup>(playlist.setup)),
      model_(stated_) {
  if (playlist.setup.serve.return_stroke) {
    throw InputError("a return has no toss for a tracker to follow: leave out --tracker");
  }
  record_.serves.resize(playlist.serves.size(), {.fault = "its stroke was not watched"});
  prepare(0, aimed_as_stored(playlist, playlist.serves.front(), model_));
  steering.aims_anew = options().learns;
}

void Tracking::hear(std::string_view datagram, const Endpoint& sender, const Arrival& arrival) {
  std::optional<TimedPosition> seen = stream_.read(datagram, sender, arrival);
  if (seen && watched_ && watched_->positions.size() < BallEstimator::capacity) {
    const double age_s = arrival.time_s - seen->time_s;
    seen->time_s -= watched_->zero_s + playlist_->options.lag_s;
    record_.samples.push_back({watched_->serve, *seen, age_s});
    watched_->positions.push_back(*seen);
    estimator_->add(*seen);
  }
}

void Tracking::tick(double now_s) {
  try {
    if (!failed_) {
      advance(now_s);
    }
  } catch (const std::exception& error) {
    failed_ = true;
    watched_.reset();
    steering_->aims_anew = false;
    record_.notes.push_back(fmt::format(
        "the tracking ended with an error, and the checked plans ran: {}", error.what()));
  }
}

void Tracking::advance(double now_s) {
  // The sequencer answers an offer for a new stroke before it announces that stroke.
  const Steering::Begun stroke = steering_->stroke();
  take_answer();
  if (stroke.serve > begun_) {
    finish();
    begin(stroke);
  }
  if (!watched_) {
    return;
  }
  const double commands_s = now_s - watched_->zero_s;
  const double landing_s = aimed_.commands().hit_time_s() + aimed_.plan.serve.plan.event_times_s[2];
  if (commands_s - playlist_->options.lag_s > landing_s + watched_after_landing_s) {
    finish();
    learn_and_aim(begun_ + 1);
  } else if (commands_s >= watched_->look_s && !offered_) {
    look(commands_s);
  }
}

void Tracking::take_answer() {
  const Steering::Answer answer = steering_->answer();
  if (!offered_ || answer == Steering::Answer::pending) {
    return;
  }
  const bool taken = answer == Steering::Answer::taken;
  TrackedServe& serve = record_.serves[offered_->serve];
  if (taken) {
    serve.commands = offered_->commands;
    serve.deviation_m = offered_->deviation_m;
  }
  if (offered_->correction) {
    CorrectionRecord& correction = record_.corrections[*offered_->correction];
    correction.applied = taken;
    correction.reason = taken ? "" : correction.reason;
    serve.corrections += taken ? 1 : 0;
  } else if (!taken) {
    serve.aimed_anew = false;
    serve.not_aimed_anew = "the stroke began before the fit was done";
    prepared_ = -1;
  }
  offered_.reset();
}

void Tracking::prepare(int serve, AimedServe aimed) {
  const bool alike = corrector_ && aimed.model == aimed_.model &&
                     aimed.commands().hit_node == aimed_.commands().hit_node &&
                     aimed.commands().intervals() == aimed_.commands().intervals();
  aimed_ = std::move(aimed);
  if (!alike) {
    corrector_.emplace(aimed_.setup());
    estimator_.emplace(aimed_.model->world.ball);
  }
  prepared_ = serve;
}

void Tracking::begin(const Steering::Begun& stroke) {
  const ChosenServe& stored = playlist_->serves[stroke.serve];
  // Commands for this stroke that are still on offer come too late.
  const bool briefed = record_.serves[stroke.serve].commands != nullptr;
  if (prepared_ != stroke.serve || (offered_ && !briefed)) {
    prepare(stroke.serve, aimed_as_stored(*playlist_, stored, model_));
  }
  const PlanSetup& model = *aimed_.model;
  Launch launch = aimed_.launch;
  if (!briefed) {
    launch.time_s = launch_of(*stated_, stored.plan, stored.commands().hit_time_s()).time_s +
                    model.launcher.delay_s - stated_->launcher.delay_s;
  }
  FlightPrior prior = toss_prior(model.world.ball, launcher_for(model, model, aimed_.plan), launch,
                                 model.replan.value_or(ReplanTrial{}).scatter);
  prior.window_s.highest = aimed_.commands().hit_time_s() - 0.02;
  estimator_->expect(prior);
  stream_.clear_counts();
  begun_ = stroke.serve;
  watched_ = {stroke.serve, stroke.zero_s, launch.time_s - model.launcher.delay_s,
              next_look_s(launch.time_s, aimed_.commands().hit_time_s()), prior};
  tracked().model = aimed_.model;
}

const Motion& Tracking::running() {
  return tracked().commands ? *tracked().commands : aimed_.commands();
}

void Tracking::look(double commands_s) {
  const double from_s = commands_s + options().deadline_s + handover_s;
  const double last_s = running().hit_time_s() - last_change_before_hit_s;
  watched_->look_s = from_s < last_s ? next_look_s(commands_s, last_s) : unbounded;
  if (from_s >= last_s || stream_.counts().flooded) {
    return;
  }
  CorrectionRecord record{.serve = watched_->serve, .time_s = from_s, .solve_time_s = 0};
  const Motion* corrected = timed(record.solve_time_s, [&]() -> const Motion* {
    BallEstimate toss = estimator_->at(commands_s - playlist_->options.lag_s);
    if (!is_evidence(toss)) {
      if (tracked().corrections == 0) {
        return nullptr;
      }
      // What passed for the toss is none, so the stroke goes back to the one that was expected.
      toss.covariance.setZero();
    }
    const Correction& correction = corrector_->correct(
        aimed_.plan, running(), from_s, measured_at(from_s, toss), correction_options_);
    record.inliers = toss.inliers;
    record.uncorrected_landing_m = correction.uncorrected_landing_m;
    record.landing_m = correction.landing_m;
    record.reason = correction.reason;
    if (correction.applied) {
      // The sequencer starts a stroke so that the launcher's edge falls on a cycle.
      const ReplayOptions& replay = playlist_->options;
      const double sent_s = replay.fires()
                                ? watched_->told_s + replay.lag_s - replay.launcher_delay_s
                                : std::min(watched_->told_s, 0.0);
      const CommandGate::Passage passage = gate_.check(
          playlist_->serves[watched_->serve], correction.motion, running(), from_s, sent_s);
      record.reason = passage.refusal;
      record.deviation_m = passage.deviation_m;
    }
    return &correction.motion;
  });
  if (corrected == nullptr) {
    return;
  }
  if (record.reason.empty()) {
    offered_ = {watched_->serve, std::make_shared<const Motion>(*corrected), record.deviation_m,
                record_.corrections.size()};
    record.reason = "the arm had moved on or braked before the correction was ready";
  }
  record_.corrections.push_back(record);
  if (offered_) {
    steering_->offer({watched_->serve, offered_->commands.get(), from_s});
  }
}

void Tracking::finish() {
  if (!watched_) {
    return;
  }
  const BallEstimate toss = estimator_->at(running().hit_time_s());
  if (is_evidence(toss) && !stream_.counts().flooded) {
    tracked().fault.clear();
    measure(toss);
    note_stream();
  } else {
    tracked().fault = why_toss_was_lost(aimed_.model->world.ball, watched_->prior,
                                        watched_->positions, stream_.counts());
  }
  watched_.reset();
}

void Tracking::measure(const BallEstimate& toss) {
  const PlanSetup& model = *aimed_.model;
  const ChosenServe& stored = playlist_->serves[watched_->serve];
  TrackedServe& serve = tracked();
  serve.ball = toss.ball;
  serve.noise_m = toss.noise_m;
  const PathPoint& expected = watched_->prior.start;
  const PathPoint launch = passing_height(model.world.ball, estimator_->at(expected.time_s).ball,
                                          expected.state.position_m.z());
  const Vec3& velocity_m_s = launch.state.velocity_m_s;
  serve.launch = {(launch.state.position_m - stored.plan.hit_point_m).head<2>(),
                  launch.time_s - watched_->told_s - stated_->launcher.delay_s,
                  velocity_m_s.norm() / launch_of(*stated_, stored.plan).speed_m_s,
                  velocity_m_s.head<2>() / velocity_m_s.z()};

  const Motion moved = DriveResponse(running(), playlist_->options.smoothing_s).motion();
  const Ruling ruling = Referee(cell_for(model, model, aimed_.plan))
                            .judge({}, moved, aimed_.launch, toss.ball, Scrutiny::of_blade());
  const Touch& touch = ruling.touch;
  serve.bounces =
      find_bounces(model.world, watched_->positions, touch.time_s, ruling.rollout, toss.noise_m);
  if (touch.fault == TouchFault::none) {
    played_.push_back({.planned = stated_,
                       .seen = serve.bounces,
                       .tracked = TrackedHit{moved.at(touch.time_s), touch.ball, serve.launch}});
  }
}

void Tracking::note_stream() {
  const StreamCounts& counts = stream_.counts();
  const auto note = [this](const char* text) {
    if (std::find(record_.notes.begin(), record_.notes.end(), text) == record_.notes.end()) {
      record_.notes.emplace_back(text);
    }
  };
  if (counts.unstamped > 0 && options().latency_s == 0) {
    note("positions without time_s were taken to have no latency: give --tracker-latency-ms");
  }
  if (2 * counts.stamped_on_arrival > counts.positions) {
    note(
        "the tracker's stamps are those of arrival, which hides its latency: stamp the exposure, "
        "or leave out time_s and give --tracker-latency-ms");
  }
  if (counts.from_strangers > 0) {
    note("datagrams from other senders than the first were not heard");
  }
}

void Tracking::learn_and_aim(int serve) {
  if (serve >= std::ssize(playlist_->serves)) {
    return;
  }
  const ChosenServe& stored = playlist_->serves[serve];
  if (!options().learns || offered_) {
    prepare(serve, aimed_as_stored(*playlist_, stored, model_));
    return;
  }
  if (static_cast<double>(played_.size()) > refit_growth * static_cast<double>(fitted_)) {
    model_ = std::make_shared<const PlanSetup>(refitted_cell(*stated_, played_));
    fitted_ = played_.size();
  }
  prepare(serve, fitted_ > 0 ? aimed_anew(*playlist_, stored, model_, gate_)
                             : aimed_as_stored(*playlist_, stored, model_));
  record_.serves[serve].aimed_anew = aimed_.anew;
  record_.serves[serve].not_aimed_anew = aimed_.refusal;
  offered_ = {serve, std::make_shared<const Motion>(aimed_.commands()), aimed_.deviation_m};
  steering_->offer({.serve = serve,
                    .commands = offered_->commands.get(),
                    .launch_s = aimed_.launch.time_s - model_->launcher.delay_s});
}

TrackingRecord Tracking::take_record() {
  take_answer();
  if (offered_ && !offered_->correction) {
    record_.serves[offered_->serve].aimed_anew = false;
  }
  finish();
  return std::move(record_);
}

}  // namespace ttserve
