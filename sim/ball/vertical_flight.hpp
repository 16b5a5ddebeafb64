#pragma once

#include "sim/world.hpp"

// A ball that rises and falls without spin, seen from its apex. Times before the apex are negative.

namespace ttserve {

struct VerticalState {
  double drop_m = 0;  ///< Below the apex.
  double climb_m_s = 0;
};

/// In closed form. It assumes a constant coefficient of drag.
class ExactVerticalFlight {
 public:
  explicit ExactVerticalFlight(const Ball& ball);

  [[nodiscard]] VerticalState at(double time_s) const;
  [[nodiscard]] double time_to_rise_s(double rise_m) const;
  [[nodiscard]] double time_to_fall_s(double fall_m) const;
  [[nodiscard]] double rise_from_m(double launch_speed_m_s) const;
  [[nodiscard]] double fall_to_reach_m(double speed_m_s) const;

 private:
  double drag_per_m_;
  double terminal_speed_m_s_;
  double s_per_phase_;
};

/// The same for any law of flight, by RK4 in steps that make it good to about 1e-10 m.
class SteppedVerticalFlight {
 public:
  explicit SteppedVerticalFlight(const Ball& ball) : ball_(ball) {}

  [[nodiscard]] VerticalState at(double time_s) const;
  [[nodiscard]] double time_to_rise_s(double rise_m) const;
  [[nodiscard]] double time_to_fall_s(double fall_m) const;
  [[nodiscard]] double rise_from_m(double launch_speed_m_s) const;
  [[nodiscard]] double fall_to_reach_m(double speed_m_s) const;

 private:
  [[nodiscard]] VerticalState after(const VerticalState& from, double step_s) const;
  /// The time from the apex, forwards (1) or backwards (-1), at which a field grows to a level.
  [[nodiscard]] double time_to_reach_s(double VerticalState::*field, double level,
                                       double direction) const;

  Ball ball_;
};

}  // namespace ttserve
