#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sim/world.hpp"

// Fits of the world's constants to measurements. Each starts from a world, changes only the
// constants that its data can tell, and throws InputError when there are too few records.

namespace ttserve {

/// The ball's speed normal to the table, just before and after a bounce.
struct TableImpact {
  double before_m_s = 0;
  double after_m_s = 0;
};

/// In the frame of the racket, whose normal is along z. What was not measured is absent.
struct RacketImpact {
  BallState before;
  BallState after;
};

/// A bounce that was not measured is absent.
struct ObservedServe {
  BallState start;
  Vec2 first_bounce_m = Vec2::Constant(absent);
  Vec2 landing_m = Vec2::Constant(absent);
};

/// The ball's centre, at ascending times.
struct TrackedFlight {
  std::string name;
  std::vector<double> times_s;
  std::vector<Vec3> positions_m;
  Vec3 up = Vec3::UnitZ();  ///< The axis that its tracker calls up by default.
};

struct FittedConstant {
  std::string key;  ///< As a scenario names it, such as "ball.drag_kg_m".
  std::string unit;
  double before = absent;
  double value = absent;
  double standard_error = absent;  ///< Absent where it is undetermined or at a bound.
  bool is_key = true;  ///< If not, `key` names in words what no single key of a scenario holds.
};

/// A key of a scenario that follows from the constants which are no keys.
struct FittedKey {
  std::string key;
  std::vector<double> values;  ///< One number, or a list.
};

/// A median over the records.
struct FitError {
  std::string label;
  std::string unit;
  double before = absent;    ///< With the constants that the fit started from.
  double fitted = absent;    ///< On the data that were fitted.
  double held_out = absent;  ///< Each record predicted by a fit that did not see it.
};

/// The data against the model, ready to be drawn.
struct FitPlot {
  struct Series {
    std::string name;
    bool line = false;
    std::vector<Vec2> points;  ///< An absent one breaks the line.
    bool arrows = false;       ///< The points are tail and head in turn.
  };

  std::string title;
  std::string x_label;
  std::string y_label;
  bool equal_axes = false;
  std::vector<Series> series;
};

struct Calibration {
  World world;
  std::size_t records = 0;
  std::vector<FittedConstant> constants;
  std::vector<FitError> errors;
  std::vector<std::string> warnings;
  std::vector<FitPlot> plots;
  /// Those of the warnings after which the constants are not to be trusted.
  std::vector<std::string> doubts;
  std::vector<FittedKey> other_keys;

  void doubt(const std::string& warning) {
    warnings.push_back(warning);
    doubts.push_back(warning);
  }
};

/// The impact of a ball that was dropped from rest and rose again, with drag on both ways.
TableImpact impact_of_drop(const Ball& ball, double fall_m, double rise_m);

/// The true state, where velocity and spin were measured `delay_s` after the position.
BallState without_velocity_delay(const Ball& ball, BallState measured, double delay_s);

/// The four constants of the table's restitution curve.
Calibration fit_table(const World& start, const std::vector<TableImpact>& impacts);

/// The four constants of a rubber.
Calibration fit_racket(const World& start, const std::vector<RacketImpact>& impacts);

/// Drag, lift, and the table's friction and restitution. `velocity_delay_s` is how much later
/// than the positions the velocities were measured.
Calibration fit_serves(const World& start, const std::vector<ObservedServe>& serves,
                       double velocity_delay_s = 0);

/// The same, along with the table's height in the data and each flight's start state and spin.
/// The flights must have z up, and the table's surface near `surface_z_m`.
Calibration fit_flights(const World& start, const std::vector<TrackedFlight>& flights,
                        double surface_z_m = 0);

/// The same in a tracker's own frame, which may have any axis up and its origin on the floor.
/// Without `up`, gravity tells.
Calibration fit_tracker_flights(const World& start, std::vector<TrackedFlight> flights,
                                const std::optional<Vec3>& up = std::nullopt);

}  // namespace ttserve
