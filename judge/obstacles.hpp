#pragma once

#include <optional>
#include <span>

#include "sim/ball/rollout.hpp"
#include "sim/robot/cell.hpp"

namespace ttserve {

struct ObstacleTouch {
  int obstacle = 0;
  double time_s = 0;
};

/// The first obstacle that a tossed ball touches, up to a time. A box that holds the ball as it
/// starts is the launcher's own housing.
std::optional<ObstacleTouch> toss_touches(const Ball& ball, std::span<const Box> obstacles,
                                          const PathPoint& start, double until_s);

/// The same for a struck ball, from the hit at time 0 to its landing.
std::optional<ObstacleTouch> flight_touches(const Ball& ball, std::span<const Box> obstacles,
                                            const BallState& struck, const Rollout& rollout);

}  // namespace ttserve
