#include "hw/tracking/tracking_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "calibration/quantile.hpp"
#include "solvers/corrector.hpp"

namespace ttserve {
namespace {

double miss_of_m(const Playlist& playlist, std::size_t serve, const Vec2& landing_m) {
  return (landing_m - playlist.serves[serve].plan.arm->outcome.landing_m).norm();
}

std::string landing_in_words(const Playlist& playlist, std::size_t serve, const Vec2& landing_m) {
  return fmt::format("at ({:.3f}, {:.3f}) m, {:.1f} mm from its plan", landing_m.x(), landing_m.y(),
                     1e3 * miss_of_m(playlist, serve, landing_m));
}

std::string corrections_in_words(const TrackingRecord& record, std::size_t serve) {
  const TrackedServe& tracked = record.serves[serve];
  if (tracked.corrections > 0) {
    return fmt::format(
        "corrected {}, and at most {:.0f} mm from the stored motion",
        tracked.corrections == 1 ? "once" : fmt::format("{} times", tracked.corrections),
        1e3 * tracked.deviation_m);
  }
  if (!tracked.fault.empty()) {
    return "the checked plan ran";
  }
  const auto [first, end] = std::equal_range(
      record.corrections.begin(), record.corrections.end(),
      CorrectionRecord{static_cast<int>(serve)},
      [](const CorrectionRecord& a, const CorrectionRecord& b) { return a.serve < b.serve; });
  // The first look knows least, and the last has least time.
  return fmt::format("the checked plan ran, as {}",
                     first == end ? "the toss was seen too late" : first[(end - first) / 2].reason);
}

struct MeanAndScatter {
  double mean;
  double scatter;
};

template <class Figure>
MeanAndScatter over_launches(const std::vector<SeenLaunch>& launches, const Figure& figure) {
  Eigen::ArrayXd values(launches.size());
  std::transform(launches.begin(), launches.end(), values.begin(), figure);
  return {values.mean(),
          std::sqrt((values - values.mean()).square().sum() / (values.size() - 1.0))};
}

std::string seen_launcher_in_words(const Playlist& playlist, const TrackingRecord& record) {
  constexpr std::size_t fewest_launches = 3;
  std::vector<SeenLaunch> launches;
  double speeds_m_s = 0;
  for (std::size_t serve = 0; serve < record.serves.size(); ++serve) {
    if (std::isfinite(record.serves[serve].launch.late_s)) {
      launches.push_back(record.serves[serve].launch);
      speeds_m_s += launch_of(playlist.setup, playlist.serves[serve].plan).speed_m_s;
    }
  }
  if (launches.size() < fewest_launches) {
    return "";
  }
  const auto late_s = over_launches(launches, [](const auto& one) { return one.late_s; });
  const auto ratio = over_launches(launches, [](const auto& one) { return one.speed_ratio; });
  const auto tilt_rad = [&](int axis) {
    return over_launches(launches, [axis](const auto& one) { return one.tilt_rad[axis]; }).scatter;
  };
  const LauncherResponse& stated = playlist.setup.launcher;
  return fmt::format(
      "Launcher, over {} tosses: launcher.delay_s {:.4f} and gain {:.4f}; replan.scatter has "
      "timing_s {:.4f}, speed_m_s {:.3f} and direction_deg {:.2f}\n",
      launches.size(), stated.delay_s + late_s.mean, stated.gain * ratio.mean, late_s.scatter,
      ratio.scatter * speeds_m_s / static_cast<double>(launches.size()),
      std::hypot(tilt_rad(0), tilt_rad(1)) / std::sqrt(2.0) / rad_per_deg);
}

}  // namespace

std::vector<std::string> tracking_warnings(const Playlist& playlist) {
  std::vector<std::string> warnings;
  if (!playlist.options.tracking) {
    return warnings;
  }
  std::set<std::size_t> too_short;
  for (const ChosenServe& serve : playlist.serves) {
    if (-launch_of(playlist.setup, serve.plan, 0).time_s < shortest_correctable_toss_s) {
      too_short.insert(serve.case_index);
    }
  }
  if (!too_short.empty()) {
    warnings.push_back(fmt::format(
        "the toss of case {}{} takes under {:g} s, which is too short to be corrected well: plan "
        "with toss.min_time_s",
        *too_short.begin(),
        too_short.size() > 1 ? fmt::format(" and {} more", too_short.size() - 1) : "",
        shortest_correctable_toss_s));
  }
  if (!playlist.options.launcher) {
    warnings.emplace_back(
        "without --launcher, a toss is followed only if it leaves when the plan has it leave");
  }
  if (playlist.options.lag_s == 0) {
    warnings.emplace_back("corrections need the arm's lag: give --learn-from or --lag-ms");
  }
  return warnings;
}

std::string tracking_announcement(const Playlist& playlist) {
  const std::optional<TrackingOptions>& options = playlist.options.tracking;
  return options
             ? fmt::format(
                   "Each stroke will be {}corrected for its toss: any part of the arm may be up "
                   "to {:g} mm from the stored motion.\n",
                   options->learns ? "aimed anew and " : "", 1e3 * options->max_deviation_m)
             : "";
}

std::string tracked_serve_in_words(const Playlist& playlist, const Recording& recording,
                                   std::size_t serve) {
  std::string text;
  if (recording.tracking) {
    const TrackedServe& tracked = recording.tracking->serves[serve];
    text += tracked.fault.empty()
                ? fmt::format("  tracker  the toss left {:+.1f} ms and {:+.1f} % off its plan\n",
                              1e3 * tracked.launch.late_s, 100 * (tracked.launch.speed_ratio - 1))
                : fmt::format("  tracker  {}\n", tracked.fault);
    if (!tracked.not_aimed_anew.empty()) {
      text += fmt::format("  aim      as stored, since anew it is refused: {}\n",
                          tracked.not_aimed_anew);
    }
    text += fmt::format("  stroke   {}{}\n", tracked.aimed_anew ? "aimed anew; " : "",
                        corrections_in_words(*recording.tracking, serve));
    if (tracked.bounces.landing_m.allFinite()) {
      text += fmt::format("  seen     to land {}\n",
                          landing_in_words(playlist, serve, tracked.bounces.landing_m));
    }
  }
  if (!recording.truth.empty()) {
    const TrueServe& truth = recording.truth[serve];
    text +=
        fmt::format("  truth    {}\n",
                    truth.valid ? "it lands " + landing_in_words(playlist, serve, truth.landing_m)
                                : "it is lost: " + truth.reason);
  }
  return text;
}

std::string tracking_summary(const Playlist& playlist, const Recording& recording) {
  const auto played = static_cast<std::size_t>(recording.serves_completed);
  std::string text;
  if (recording.tracking) {
    const TrackingRecord& record = *recording.tracking;
    std::vector<double> misses_m;
    std::size_t followed = 0;
    for (std::size_t serve = 0; serve < played; ++serve) {
      followed += record.serves[serve].ball ? 1 : 0;
      misses_m.push_back(miss_of_m(playlist, serve, record.serves[serve].bounces.landing_m));
    }
    text += fmt::format("Tracker: {} of {} tosses followed", followed, played);
    if (const double median_m = finite_quantile(misses_m, 0.5); !std::isnan(median_m)) {
      text +=
          fmt::format("; the landings that it saw missed by {:.1f} mm (median)", 1e3 * median_m);
    }
    text += "\n" + seen_launcher_in_words(playlist, record);
    for (const std::string& note : record.notes) {
      text += fmt::format("Tracker: {}\n", note);
    }
  }
  if (!recording.truth.empty() && played > 0) {
    std::vector<double> misses_m;
    for (std::size_t serve = 0; serve < played; ++serve) {
      const TrueServe& truth = recording.truth[serve];
      misses_m.push_back(truth.valid ? miss_of_m(playlist, serve, truth.landing_m) : unbounded);
    }
    const auto lost = std::count(misses_m.begin(), misses_m.end(), unbounded);
    const double median_m = select_quantile(misses_m, 0.5);
    text += fmt::format("Simulated lab: {} of {} serves lost{}\n", lost, played,
                        std::isfinite(median_m)
                            ? fmt::format("; the median miss is {:.1f} mm", 1e3 * median_m)
                            : "");
  }
  return text;
}

}  // namespace ttserve
