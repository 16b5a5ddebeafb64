#include "hw/replay_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "hw/approach.hpp"
#include "hw/preflight.hpp"
#include "hw/tracking/tracking_text.hpp"
#include "sim/robot/kinematics.hpp"

namespace ttserve {
namespace {

constexpr std::size_t most_serves_announced = 10;
constexpr double notable_lag_error_s = 0.001;
constexpr double notable_smoothing_s = 0.003;

double top_racket_speed_m_s(const ArmModel& arm, const Motion& motion) {
  double top_m_s = 0;
  for (int node = 0; node <= motion.intervals(); ++node) {
    const RacketState racket = racket_state(arm, motion.q_rad.col(node), motion.dq_rad_s.col(node));
    top_m_s = std::max(top_m_s, racket.velocity_m_s.norm());
  }
  return top_m_s;
}

std::string launcher_in_words(const Playlist& playlist) {
  const ReplayOptions& options = playlist.options;
  if (!options.fires()) {
    return options.launcher ? "The launcher stays off in slow motion.\n" : "";
  }
  return fmt::format("The launcher fires, timed for its delay of {:g} ms and a lag of {:.4g} ms.\n",
                     1e3 * (options.launcher_delay_s + playlist.setup.launcher.delay_s),
                     1e3 * options.lag_s);
}

/// A line of its own; none for a return.
std::string toss_in_words(const Playlist& playlist, const ChosenServe& serve, const char* indent) {
  const std::optional<TossFlight> toss = playlist.surroundings_of(serve).toss;
  if (!toss) {
    return "";
  }
  const double gain = playlist.setup.launcher.gain;
  return fmt::format("{}apex {:.3f} m, launched at {:.3f} m/s{}, {:.0f} ms before the hit\n",
                     indent, toss->apex_height_m(), toss->launch_speed_m_s(),
                     gain == 1 ? "" : fmt::format(" (set {:.3f})", toss->launch_speed_m_s() / gain),
                     1e3 * toss->launch_to_hit_s());
}

std::string serve_in_words(const ReplayOptions& options, const MeasuredServe& serve) {
  std::string text;
  if (!std::isnan(serve.lag_s)) {
    text += fmt::format("  lag      {:.1f} ms", 1e3 * serve.lag_s);
    if (!std::isnan(serve.smoothing_s)) {
      text += fmt::format(", with {:.1f} ms of smoothing", 1e3 * serve.smoothing_s);
    }
    if (serve.fired && serve.completed &&
        std::abs(serve.lag_s - options.lag_s) > notable_lag_error_s) {
      text += fmt::format(", but the launcher was timed for {:.4g} ms: give --lag-ms {:.1f}",
                          1e3 * options.lag_s, 1e3 * serve.lag_s);
    }
    text += "\n";
  }
  if (std::isnan(serve.position_error_m)) {
    return text + fmt::format("  {}\n", serve.reason);
  }
  text += fmt::format("  racket   {:.2f} mm, {:.3f} m/s and {:.3f}° from its plan at the hit\n",
                      1e3 * serve.position_error_m, serve.velocity_error_m_s,
                      serve.normal_error_rad / rad_per_deg);
  text += "  ball     ";
  if (serve.landing_m.allFinite()) {
    text += fmt::format("would land at ({:.3f}, {:.3f}) m, {:.1f} mm from its plan: ",
                        serve.landing_m.x(), serve.landing_m.y(), 1e3 * serve.landing_error_m);
  }
  return text + (serve.valid ? "a valid serve" : serve.reason) + "\n";
}

bool has_one_decimal(const Recording& recording) {
  return std::all_of(recording.cycles.begin(), recording.cycles.end(), [](const CycleRecord& row) {
    const JointVector tenths =
        row.measured_rad.tail(std::min<Eigen::Index>(row.measured_rad.size(), min_joints)) *
        (10 / rad_per_deg);
    return ((tenths.array() - tenths.array().round()).abs() < 1e-6).all();
  });
}

std::string link_in_words(const Recording& recording) {
  std::vector<double> times_s;
  times_s.reserve(recording.cycles.size());
  std::uint64_t late = 0;
  std::uint64_t counted = recording.cycles.front().late_packets;
  bool withheld = false;
  for (const CycleRecord& row : recording.cycles) {
    times_s.push_back(row.reply_time_s);
    late += withheld ? 0 : row.late_packets - std::min(counted, row.late_packets);
    withheld = row.phase == ReplayPhase::probe && std::isnan(row.reply_time_s);
    counted = row.late_packets;
  }
  std::string text = fmt::format("Link: {} cycles of {:g} ms, {} late", recording.cycles.size(),
                                 1e3 * recording.cycle_s, late);
  const ReplyTimes times = summarise_reply_times(times_s);
  if (recording.simulated) {
    text += ", to the simulated controller";
  } else if (!std::isnan(times.max_s)) {
    text += fmt::format("; replies took {:.0f} µs (median), {:.0f} µs (P99.9), at most {:.0f} µs",
                        1e6 * times.median_s, 1e6 * times.p999_s, 1e6 * times.max_s);
  }
  return text + "\n";
}

}  // namespace

std::string replanning_in_words(const Playlist& playlist) {
  std::string text;
  std::set<std::size_t> told;
  for (const ChosenServe& serve : playlist.serves) {
    if (!told.insert(serve.case_index).second) {
      continue;
    }
    const Outcome& outcome = serve.plan.arm->outcome;
    text += fmt::format("Replanned, case {} is {:.1f} mm and {:.1f} rps from its target.\n",
                        serve.case_index, 1e3 * outcome.landing_error_m, outcome.spin_error_rps);
    if (!serve.plan.serve.given_up.empty()) {
      text += fmt::format("  Given up: {}\n", serve.plan.serve.given_up);
    }
    if (!outcome.legal) {
      text += fmt::format("  Not legal: {}\n", outcome.broken_rule);
    }
  }
  return text;
}

std::string announcement(const Playlist& playlist, bool real_robot) {
  const ArmModel arm(playlist.setup.robot);
  const double speed = playlist.options.speed;
  std::string text = fmt::format(
      "The {} will be probed by a fraction of a degree, approach the start at up to {:.0f}°/s from "
      "wherever it is, and then play {}:\n",
      playlist.setup.robot.robot.name, approach_joint_speed_rad_s / rad_per_deg,
      speed == 1 ? "at FULL SPEED" : fmt::format("in slow motion, at {:g} % speed", 100 * speed));
  // Whoever sets the launcher needs every toss.
  const std::size_t listed = different_tosses(playlist)
                                 ? playlist.serves.size()
                                 : std::min(playlist.serves.size(), most_serves_announced);
  for (std::size_t index = 0; index < listed; ++index) {
    const ChosenServe& serve = playlist.serves[index];
    const Vec2& landing_m = serve.plan.arm->outcome.landing_m;
    text += fmt::format(
        "  case {}: to ({:.3f}, {:.3f}) m, in {:.1f} s, racket at up to {:.2f} m/s\n",
        serve.case_index, landing_m.x(), landing_m.y(), serve.commands().duration_s() / speed,
        speed * top_racket_speed_m_s(arm, serve.motion()));
    text += toss_in_words(playlist, serve, "    toss: ");
  }
  if (listed < playlist.serves.size()) {
    text += fmt::format("  and {} more\n", playlist.serves.size() - listed);
  }
  if (real_robot && playlist.setup.robot.contact == BladeContact::centre) {
    text +=
        "WARNING: this was planned with centre contact, which brings robot.racket_centre_m to the "
        "ball's centre. A real blade meets the ball sooner, and may strike it twice or with its "
        "rim: "
        "plan with robot.contact=face, as the scenario match does.\n";
  }
  return text + launcher_in_words(playlist) + tracking_announcement(playlist);
}

std::string replay_summary(const Playlist& playlist, const Recording& recording,
                           const std::vector<MeasuredServe>& serves) {
  std::string text;
  const bool measured = !std::isnan(serves.front().lag_s);
  for (std::size_t index = 0; index < serves.size(); ++index) {
    const MeasuredServe& serve = serves[index];
    text +=
        fmt::format("Serve {} of {}, case {}: {}\n", index + 1, serves.size(),
                    playlist.serves[index].case_index, serve.completed ? "completed" : "aborted");
    text += toss_in_words(playlist, playlist.serves[index], "  toss     ");
    text += serve_in_words(playlist.options, serve);
    text += tracked_serve_in_words(playlist, recording, index);
    if (!serve.completed) {
      break;
    }
  }
  text += tracking_summary(playlist, recording);
  if (measured && playlist.options.speed < 1) {
    text += "Racket and ball are those of this slow motion scaled to full speed.\n";
  }
  if (std::any_of(serves.begin(), serves.end(), [&](const MeasuredServe& serve) {
        return serve.completed &&
               serve.smoothing_s > playlist.options.smoothing_s + notable_smoothing_s;
      })) {
    text += "The drives' smoothing bends the strokes: give this log to --learn-from next time.\n";
  }
  if (measured && has_one_decimal(recording)) {
    text +=
        "The angles came with one decimal, too coarse for these figures: set Precision to 4 in "
        "the ETHERNET object.\n";
  }
  if (!recording.cycles.empty()) {
    text += link_in_words(recording);
  }
  if (recording.malformed + recording.from_strangers > 0) {
    text += fmt::format("Not answered: {} malformed packets, and {} from other senders\n",
                        recording.malformed, recording.from_strangers);
  }
  return text;
}

}  // namespace ttserve
