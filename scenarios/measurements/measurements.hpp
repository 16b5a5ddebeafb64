#pragma once

#include <string>
#include <vector>

#include "calibration/calibration.hpp"

// Readers of measured data. Each throws InputError that names the file, the line and the cause.

namespace ttserve {

/// The paths, with each folder replaced by the tables in it, in the order of their names.
std::vector<std::string> data_files(const std::vector<std::string>& paths);

/// Ball states, with the bounces where the file has them.
std::vector<ObservedServe> read_states(const std::string& path);

/// The same, but some bounce must be there.
std::vector<ObservedServe> read_serves(const std::string& path);

/// Speeds before and after, or heights of drop and rebound, which the ball's drag turns into
/// speeds.
std::vector<TableImpact> read_table_impacts(const std::string& path, const Ball& ball);

std::vector<RacketImpact> read_racket_impacts(const std::string& path);

/// The choices that a tracker's file may leave open. Each may be empty.
struct TrackerOptions {
  std::string marker;
  std::string time_column;
  std::string up;      ///< "x", "y" or "z", or one of them after a minus.
  std::string unit;    ///< Of length, where the file states none.
  double rate_hz = 0;  ///< Of its frames, where the file has no times.
};

/// One flight, or several where a column `flight` numbers them.
std::vector<TrackedFlight> read_flights(const std::string& path);

/// The same with options, and with a warning for each choice that was made without one. Both also
/// read the exports of Vicon, Motive, Qualisys and ROS, where a long gap ends a flight.
std::vector<TrackedFlight> read_flights(const std::string& path, const TrackerOptions& options,
                                        std::vector<std::string>& warnings);

}  // namespace ttserve
