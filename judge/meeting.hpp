#pragma once

#include <optional>
#include <string>

#include "sim/robot/limit_check.hpp"
#include "task/cell.hpp"

namespace ttserve {

/// Finds the hit in a motion that does not say where it is, and says how a ball is missed.
class Meeting {
 public:
  /// Without a toss the ball is a return's, and waits at the cell's hit point. All must outlive
  /// this.
  Meeting(const Cell& cell, const ArmModel& arm, const Motion& motion,
          const std::optional<TimedToss>& toss);

  /// When the ball first comes to a face of the blade, or to its rim.
  [[nodiscard]] std::optional<double> first_touch_s() const;

  struct Approach {
    double time_s = 0;
    double distance_m = unbounded;  ///< Between the centres of blade and ball.
  };
  [[nodiscard]] Approach nearest() const;

  /// Such as "the toss is about 0.080 s late"; empty if the ball is there when the blade passes.
  [[nodiscard]] std::string toss_error() const;

 private:
  struct Offset {
    double height_m;  ///< Of the ball, along the racket's normal.
    double across_m;
  };

  [[nodiscard]] RacketState racket_at(double time_s) const;
  [[nodiscard]] Vec3 ball_at(double time_s) const;
  [[nodiscard]] Offset offset_at(double time_s) const;
  [[nodiscard]] double time_of(int cycle) const;

  const Cell& cell_;
  const ArmModel& arm_;
  const Motion& motion_;
  const std::optional<TimedToss>& toss_;
  int cycles_;
};

/// Makes a node at this time the motion's hit. The curve stays as it is.
void mark_hit(Motion& motion, double time_s);

}  // namespace ttserve
