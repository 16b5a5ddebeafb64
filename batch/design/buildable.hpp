#pragma once

#include <optional>
#include <string>

#include "sim/robot/motion.hpp"
#include "task/setup.hpp"

// Whether a cell can stand in a room. The planners look only at what moves.

namespace ttserve::design {

/// What a user has given is there already, so it needs no room for errors of building.
struct BuildRules {
  double pedestal_radius_m = 0;
  bool base_is_given = false;
  bool height_is_given = false;  ///< The base may then be fixed to an obstacle: a bench, a beam.
  bool launcher_is_given = false;
  bool home_is_given = false;
};

/// Only such a robot has a pedestal.
bool stands_upright(const MountedRobot& robot);

/// How far behind the end line the launcher must be, for its own sake and for a legal toss.
double launcher_room_m(const PlanSetup& setup);

/// Such as "the pedestal is too close to the table"; nothing if base and launcher can stand there.
std::optional<std::string> why_it_cannot_stand(const PlanSetup& setup, const BuildRules& rules);

/// The same, or else what is wrong with the home pose.
std::optional<std::string> why_not_buildable(const PlanSetup& setup, const BuildRules& rules);

/// Whether a joint or the racket comes down beside the base to where its pedestal is.
bool meets_pedestal(const ArmModel& arm, double pedestal_radius_m, const Motion& motion);

}  // namespace ttserve::design
