#include "judge/obstacles.hpp"

#include <algorithm>

#include "sim/contact.hpp"

namespace ttserve {
namespace {

double gap_to_box_m(const Ball& ball, const BallState& state, const Box& box) {
  const Vec3& centre_m = state.position_m;
  return (centre_m - centre_m.cwiseMax(box.min_m).cwiseMin(box.max_m)).norm() - ball.radius_m;
}

// Conservative advancement: no step is long enough for the gap to close.
std::optional<ObstacleTouch> arc_touches(const Ball& ball, const Box& box, int obstacle,
                                         PathPoint point, double until_s) {
  constexpr double shortest_step_s = 2e-4;
  constexpr double longest_step_s = 0.05;
  while (true) {
    const double gap_m = gap_to_box_m(ball, point.state, box);
    if (gap_m < 0) {
      return ObstacleTouch{obstacle, point.time_s};
    }
    if (!(point.time_s < until_s && gap_m >= 0)) {
      return std::nullopt;
    }
    const double fastest_m_s = point.state.velocity_m_s.norm() + ball.gravity_m_s2 * longest_step_s;
    const double next_s = std::min(
        point.time_s + std::clamp(gap_m / fastest_m_s, shortest_step_s, longest_step_s), until_s);
    point = {next_s, flown(ball, point.state, next_s - point.time_s)};
  }
}

std::optional<ObstacleTouch> first_touch(const Ball& ball, std::span<const Box> obstacles,
                                         const PathPoint& start, double until_s,
                                         bool from_launcher) {
  std::optional<ObstacleTouch> first;
  for (int index = 0; index < std::ssize(obstacles); ++index) {
    const Box& box = obstacles[index];
    if (!box.stops_ball || (from_launcher && gap_to_box_m(ball, start.state, box) <= 0)) {
      continue;
    }
    if (const auto touch = arc_touches(ball, box, index, start, first ? first->time_s : until_s)) {
      first = touch;
    }
  }
  return first;
}

}  // namespace

std::optional<ObstacleTouch> toss_touches(const Ball& ball, std::span<const Box> obstacles,
                                          const PathPoint& start, double until_s) {
  return first_touch(ball, obstacles, start, until_s, /*from_launcher=*/true);
}

std::optional<ObstacleTouch> flight_touches(const Ball& ball, std::span<const Box> obstacles,
                                            const BallState& struck, const Rollout& rollout) {
  PathPoint start{0, struck};
  for (const std::optional<Contact>* contact : {&rollout.first_bounce, &rollout.landing}) {
    if (!*contact) {
      continue;
    }
    if (const auto touch =
            first_touch(ball, obstacles, start, (*contact)->time_s, /*from_launcher=*/false)) {
      return touch;
    }
    start = {(*contact)->time_s, (*contact)->after};
  }
  return std::nullopt;
}

}  // namespace ttserve
