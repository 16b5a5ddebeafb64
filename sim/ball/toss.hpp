#pragma once

#include <optional>

#include "sim/world.hpp"

namespace ttserve {

/// A vertical toss, without spin, from below the hit point.
struct Toss {
  double launch_height_m = 0.02;  ///< Of the ball's centre above the table's surface.
  /// How far the ball falls from its apex to the hit. At 0 it is struck at rest, as in the paper.
  double fall_m = 0;
  std::optional<double> launch_speed_m_s;  ///< Sets the apex, in place of `fall_m`.
  /// The lowest and highest apex above the table that the joint planner may choose.
  std::optional<Bounds> apex_m;
  /// The least time from the launch to the hit that it may choose, for a camera to see the ball.
  double min_time_s = 0;
};

/// The toss that passes through a hit point, with drag.
class TossFlight {
 public:
  /// Throws InputError when the ball cannot reach the hit point.
  TossFlight(const Ball& ball, const Toss& toss, const Vec3& hit_point_m);

  /// The ball at a time after the hit, had the racket missed it; negative times are before the hit.
  /// Before the launch it rests in the launcher.
  [[nodiscard]] BallState at(double time_from_hit_s) const;

  [[nodiscard]] double launch_speed_m_s() const { return launch_speed_m_s_; }
  [[nodiscard]] double launch_height_m() const { return launch_height_m_; }
  [[nodiscard]] double apex_height_m() const { return hit_point_m_.z() + fall_m_; }
  [[nodiscard]] double rise_m() const { return apex_height_m() - launch_height_m_; }
  [[nodiscard]] double launch_to_hit_s() const { return rise_s_ + fall_s_; }

 private:
  Ball ball_;
  Vec3 hit_point_m_;
  double launch_height_m_;
  double launch_speed_m_s_ = 0;
  double fall_m_ = 0;
  double rise_s_ = 0;
  double fall_s_ = 0;
};

/// The apex of the toss on which a ball is, on its way up or down.
double apex_of_m(const Ball& ball, const BallState& tossed);

}  // namespace ttserve
