#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "calibration/tracked_ball.hpp"

namespace ttserve {

/// One position, on the clock of its serve's commands with the arm's lag taken out.
struct TrackerSample {
  int serve = 0;
  TimedPosition seen;
  double age_s = 0;  ///< On arrival.
};

/// One look at a toss that was put to the corrector.
struct CorrectionRecord {
  int serve = 0;
  double time_s = absent;  ///< From which the commands may differ.
  bool applied = false;
  std::string_view reason;  ///< Why not; static text.
  int inliers = 0;
  Vec2 uncorrected_landing_m = Vec2::Constant(absent);
  Vec2 landing_m = Vec2::Constant(absent);
  double deviation_m = absent;  ///< From the stored commands.
  double solve_time_s = absent;
};

/// What the tracker made of one serve. Times are as a sample's.
struct TrackedServe {
  std::string fault;              ///< Why the toss was not followed; empty if it was.
  std::optional<PathPoint> ball;  ///< The toss, near its hit.
  double noise_m = absent;
  SeenLaunch launch;
  SeenServe bounces;

  int corrections = 0;
  bool aimed_anew = false;
  std::string not_aimed_anew;              ///< Why not, where that was tried.
  std::shared_ptr<const Motion> commands;  ///< As they were sent, unless they are the stored ones.
  double deviation_m = 0;                  ///< Of those from the stored ones.
  std::shared_ptr<const PlanSetup> model;  ///< The cell as it was believed to be.
};

struct TrackingRecord {
  std::vector<TrackedServe> serves;  ///< One for each of the playlist's.
  std::vector<TrackerSample> samples;
  std::vector<CorrectionRecord> corrections;
  std::vector<std::string> notes;  ///< On the stream as a whole.
};

/// What became of a serve in the simulated lab.
struct TrueServe {
  bool valid = false;
  std::string reason = "the ball was not launched";  ///< Why it is not valid.
  Vec2 first_bounce_m = Vec2::Constant(absent);
  Vec2 landing_m = Vec2::Constant(absent);
};

}  // namespace ttserve
