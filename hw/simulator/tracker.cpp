#include "hw/simulator/tracker.hpp"

#include <fmt/format.h>

#include <cmath>

#include "calibration/tracked_ball.hpp"

namespace ttserve {
namespace {

constexpr double flood_per_s = 10000;
constexpr double dies_above_m = 0.45;
/// Keeps the tracker's draws apart from those of the tosses.
constexpr std::uint64_t tracker_stream = 1ULL << 32U;

Vec3 in_wrong_frame(TrackerFault fault, const Vec3& seen_m) {
  switch (fault) {
    case TrackerFault::millimetres:
      return 1000 * seen_m;
    case TrackerFault::y_up:
      return {seen_m.x(), seen_m.z(), -seen_m.y()};
    case TrackerFault::shifted:
      return seen_m + Vec3(0.1, 0, 0);
    case TrackerFault::slightly_off:
      return seen_m + Vec3(0.008, -0.008, 0.008);
    default:
      return seen_m;
  }
}

}  // namespace

SimulatedTracker::SimulatedTracker(const SimulatedLab& lab, const LabOptions& options,
                                   double unix_zero_s)
    : lab_(&lab),
      options_(&options),
      unix_zero_s_(unix_zero_s),
      random_(options.seed, tracker_stream) {}

void SimulatedTracker::send_until(double time_s, const Send& send) {
  const TrackerModel& model = options_->tracker;
  for (; static_cast<double>(frame_) / model.rate_hz + model.latency_s <= time_s; ++frame_) {
    send_frame(static_cast<double>(frame_) / model.rate_hz, send);
  }
}

std::string SimulatedTracker::text_of(TrackerFault fault, double exposure_s,
                                      const std::optional<Vec3>& seen_m) const {
  const Vec3 place = in_wrong_frame(fault, seen_m.value_or(Vec3::Zero()));
  const std::string position =
      seen_m ? fmt::format("[{:.5f}, {:.5f}, {:.5f}]", place.x(), place.y(), place.z()) : "null";
  double stamp_s = exposure_s + (fault == TrackerFault::boot_clock ? 0 : unix_zero_s_);
  stamp_s -= fault == TrackerFault::early_stamps ? 0.08 : 0;
  stamp_s -= fault == TrackerFault::slightly_off ? 0.01 : 0;
  if (fault == TrackerFault::garbage) {
    return fmt::format("{:.6f};{}", stamp_s, position);
  }
  return fault == TrackerFault::unstamped
             ? fmt::format(R"({{"position_m": {}}})", position)
             : fmt::format(R"({{"time_s": {:.6f}, "position_m": {}}})", stamp_s, position);
}

void SimulatedTracker::send_frame(double exposure_s, const Send& send) {
  const TrackerModel& model = options_->tracker;
  const TrackerFault fault = options_->fault != TrackerFault::each
                                 ? options_->fault
                                 : static_cast<TrackerFault>(lab_->serve_at(exposure_s) %
                                                             static_cast<int>(TrackerFault::each));
  const double sent_s = exposure_s + model.latency_s;
  const std::optional<Vec3> ball_m = lab_->ball_m(exposure_s);
  std::optional<Vec3> seen_m;
  if (ball_m) {
    seen_m = tracked_position_m(model, *ball_m, random_);
  }
  const auto send_ball = [&](const Vec3& place_m, bool by_stranger) {
    send({text_of(fault, exposure_s, place_m + model.noise_m * random_.normal3()), sent_s,
          by_stranger});
  };
  if (fault == TrackerFault::repeats && (!seen_m || frame_ % 4 == 0)) {
    seen_m = last_seen_m_;
  }
  last_seen_m_ = seen_m;
  const bool dead = fault == TrackerFault::dies && (!ball_m || ball_m->z() > dies_above_m);
  const bool in_gap = fault == TrackerFault::gaps && std::fmod(exposure_s, 0.11) < 0.05;
  if (fault == TrackerFault::silent || dead || in_gap) {
    return;
  }
  const std::string text = text_of(fault, exposure_s, seen_m);
  if (fault == TrackerFault::reordered && held_.empty()) {
    held_ = text;
    return;
  }
  int copies = fault == TrackerFault::repeats ? 2 : 1;
  copies = fault == TrackerFault::flood ? static_cast<int>(flood_per_s / model.rate_hz) : copies;
  for (int copy = 0; copy < copies; ++copy) {
    send({text, sent_s});
  }
  if (!held_.empty()) {
    send({held_, sent_s});
    held_.clear();
  }
  if (fault == TrackerFault::stranger && ball_m) {
    send_ball(*ball_m + Vec3(0.02, 0, 0.02), true);
  }
  if (fault == TrackerFault::other_balls) {
    // One lies on the table, and one is carried to and fro through the toss.
    send_ball({-0.3, -0.9, 0.02}, false);
    const Vec3 launcher_m = lab_->ball_m(-unbounded).value_or(Vec3::Zero());
    send_ball(launcher_m + Vec3(0.3 * std::sin(3 * exposure_s), 0.01, 0.4), false);
  }
}

}  // namespace ttserve
