#include "hw/tracking/tracking_log.hpp"

#include "hw/log_columns.hpp"
#include "hw/tracking/audit.hpp"

namespace ttserve {
namespace {

void write_tracked_serves(const h5::Group& group, const std::vector<TrackedServe>& serves) {
  const LogColumns tracked(group, serves);
  using Row = const TrackedServe&;
  tracked.add(
      "tracked", "1", [](Row row) { return row.ball.has_value(); }, h5::Type::flag);
  tracked.add_texts("tracker_fault", &TrackedServe::fault);
  tracked.add("tracker_noise_m", "m", &TrackedServe::noise_m);
  tracked.add("launch_late_s", "s", [](Row row) { return row.launch.late_s; });
  tracked.add("launch_speed_ratio", "1", [](Row row) { return row.launch.speed_ratio; });
  tracked.add_wide(
      "launch_aside_m", "m", [](Row row) { return row.launch.aside_m; }, 2);
  tracked.add_wide(
      "launch_tilt_rad", "rad", [](Row row) { return row.launch.tilt_rad; }, 2);
  tracked.add_wide(
      "seen_first_bounce_m", "m", [](Row row) { return row.bounces.first_bounce_m; }, 2);
  tracked.add_wide(
      "seen_landing_m", "m", [](Row row) { return row.bounces.landing_m; }, 2);
  tracked.add("corrections", "1", &TrackedServe::corrections, h5::Type::integer);
  tracked.add("deviation_m", "m", &TrackedServe::deviation_m);
  tracked.add("aimed_anew", "1", &TrackedServe::aimed_anew, h5::Type::flag);
  tracked.add_texts("not_aimed_anew", &TrackedServe::not_aimed_anew);
}

void write_tracked_hits(const h5::Group& group, const std::vector<MeasuredServe>& serves,
                        std::size_t joints) {
  const LogColumns hits(group, serves);
  const auto of_joints = [](JointVector JointState::*figure) {
    return [figure](const MeasuredServe& row) {
      return row.hit ? row.hit->joints.*figure : JointVector();
    };
  };
  const auto of_ball = [](Vec3 BallState::*figure) {
    return [figure](const MeasuredServe& row) {
      return row.hit ? row.hit->ball.*figure : Vec3(Vec3::Constant(absent));
    };
  };
  hits.add_wide("touch_q_rad", "rad", of_joints(&JointState::q_rad), joints);
  hits.add_wide("touch_dq_rad_s", "rad/s", of_joints(&JointState::dq_rad_s), joints);
  hits.add_wide("touch_ddq_rad_s2", "rad/s^2", of_joints(&JointState::ddq_rad_s2), joints);
  hits.add_wide("touch_ball_m", "m", of_ball(&BallState::position_m), 3);
  hits.add_wide("touch_ball_m_s", "m/s", of_ball(&BallState::velocity_m_s), 3);
}

/// Times count from the stored hit of the row's own serve.
void write_tracker_events(const h5::File& log, const Playlist& playlist,
                          const TrackingRecord& record) {
  const auto from_hit_s = [&](int serve, double time_s) {
    return time_s - playlist.serves[serve].commands().hit_time_s();
  };
  const h5::Group of_samples = log.add_group("tracker");
  const LogColumns samples(of_samples, record.samples);
  using Sample = const TrackerSample&;
  samples.add("serve", "1", &TrackerSample::serve, h5::Type::integer);
  samples.add("time_s", "s", [&](Sample row) { return from_hit_s(row.serve, row.seen.time_s); });
  samples.add("age_s", "s", &TrackerSample::age_s);
  samples.add_wide(
      "position_m", "m", [](Sample row) { return row.seen.position_m; }, 3);

  const h5::Group of_corrections = log.add_group("corrections");
  const LogColumns corrections(of_corrections, record.corrections);
  corrections.add("serve", "1", &CorrectionRecord::serve, h5::Type::integer);
  corrections.add("time_s", "s",
                  [&](const CorrectionRecord& row) { return from_hit_s(row.serve, row.time_s); });
  corrections.add("applied", "1", &CorrectionRecord::applied, h5::Type::flag);
  corrections.add_texts("reason", &CorrectionRecord::reason);
  corrections.add("inliers", "1", &CorrectionRecord::inliers, h5::Type::integer);
  corrections.add_wide("uncorrected_landing_m", "m", &CorrectionRecord::uncorrected_landing_m, 2);
  corrections.add_wide("landing_m", "m", &CorrectionRecord::landing_m, 2);
  corrections.add("deviation_m", "m", &CorrectionRecord::deviation_m);
  corrections.add("solve_time_s", "s", &CorrectionRecord::solve_time_s);
}

}  // namespace

void write_tracking(const h5::File& log, const Playlist& playlist, const Recording& recording,
                    const std::vector<MeasuredServe>& serves) {
  const h5::Group group = log.group("serves");
  if (!recording.truth.empty()) {
    const LogColumns truth(group, recording.truth);
    truth.add("true_valid", "1", &TrueServe::valid, h5::Type::flag);
    truth.add_texts("true_reason", &TrueServe::reason);
    truth.add_wide("true_first_bounce_m", "m", &TrueServe::first_bounce_m, 2);
    truth.add_wide("true_landing_m", "m", &TrueServe::landing_m, 2);
  }
  if (!recording.tracking) {
    return;
  }
  const TrackingOptions& options = *playlist.options.tracking;
  log.set_number("max_correction_m", options.max_deviation_m);
  log.set_number("deadline_s", options.deadline_s);
  log.set_integer("learns", static_cast<int>(options.learns));
  write_tracked_serves(group, recording.tracking->serves);
  write_tracked_hits(group, serves, playlist.setup.robot.robot.size());
  const std::vector<AuditedStroke> strokes = audit_commands(playlist, recording);
  const LogColumns audit(group, strokes);
  audit.add("limit_share", "1", &AuditedStroke::limit_share);
  audit.add("spare_clearance_m", "m", &AuditedStroke::spare_m);
  write_tracker_events(log, playlist, *recording.tracking);
}

}  // namespace ttserve
