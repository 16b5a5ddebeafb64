#pragma once

#include <optional>
#include <vector>

#include "hw/playlist.hpp"
#include "hw/simulator/lab_options.hpp"
#include "hw/tracking/tracking_record.hpp"
#include "judge/referee.hpp"

namespace ttserve {

/// The launcher and the ball of a true cell, which may differ from the playlist's. It knows of the
/// replay only what a controller shows: the arm's pose and the launcher's output. Times count from
/// the controller's first telegram.
class SimulatedLab {
 public:
  /// The playlist and the options must outlive this. Throws InputError on a true cell with another
  /// arm.
  SimulatedLab(const Playlist& playlist, const LabOptions& options, double cycle_s);

  /// With the pose that the next telegram shows.
  void end_cycle(const JointVector& pose_rad, bool launcher_on);

  /// The ball at a time that is past: on the launcher, or in flight unless it is hidden.
  [[nodiscard]] std::optional<Vec3> ball_m(double time_s) const;

  /// The serve whose ball is on the launcher or in flight.
  [[nodiscard]] int serve_at(double time_s) const;

  /// One for each serve of the playlist.
  [[nodiscard]] const std::vector<TrueServe>& serves() const { return serves_; }

 private:
  struct TossedServe {
    int serve = 0;
    Launch told;
    PathPoint launch;
    double hit_s = 0;   ///< As it is meant, like the next.
    double gone_s = 0;  ///< The ball is back on the launcher.
    std::vector<PathPoint> flight;
    enum class Stage { tossed, struck, judged } stage = Stage::tossed;
  };

  [[nodiscard]] const PlanSetup& truth() const;
  [[nodiscard]] Launcher launcher_of_serve(int serve) const;
  void toss(int serve);
  Ruling play(const Scrutiny& scrutiny, double& zero_s);
  void strike_ball();
  void judge_touch();

  const Playlist* playlist_;
  const LabOptions* options_;
  double cycle_s_;
  Referee referee_;
  std::int64_t cycles_ = 0;
  bool launcher_was_on_ = false;
  std::vector<JointVector> poses_rad_;  ///< Since the launcher's last edge.
  std::optional<TossedServe> tossed_;
  std::vector<TrueServe> serves_;
};

}  // namespace ttserve
