#include "scenarios/measurements/marker_joining.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "calibration/track.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

/// Some points of one column that belong to one marker, since none of them jumps.
struct Stretch {
  const MarkerColumn* column;
  std::span<const SeenPoint> points;
};

/// Like a reflection, or a marker on the table.
bool stands_still(std::span<const SeenPoint> points) {
  constexpr double reach_m = 0.02;
  constexpr double longest_at_apex_s = 0.15;  // A ball stays within that reach for less.
  const SeenPoint& first = points.front();
  return points.back().time_s - first.time_s > longest_at_apex_s &&
         std::ranges::all_of(points, [&](const SeenPoint& one) {
           return (one.position_m - first.position_m).norm() < reach_m;
         });
}

/// One marker, through whatever columns.
struct MarkerTrail {
  std::vector<SeenPoint> points;
  std::vector<const MarkerColumn*> columns;

  [[nodiscard]] bool chosen() const { return std::ranges::any_of(columns, &MarkerColumn::chosen); }
};

/// How far a point is from where earlier ones lead, as a share of what can be. A bounce on the
/// table may lie between them, so that a vertical speed is reversed and a third of the rest lost.
double surprise(std::span<const SeenPoint> earlier, const SeenPoint& next) {
  constexpr double noise_m = 0.02;
  constexpr double fastest_m_s = 30;
  constexpr double strongest_pull_m_s2 = 30;
  const SeenPoint& last = earlier.back();
  const double gap_s = next.time_s - last.time_s;
  if (!(gap_s > 0 && gap_s <= longest_gap_in_flight_s)) {
    return unbounded;
  }
  const SeenPoint& before = earlier[earlier.size() - std::min<std::size_t>(earlier.size(), 3)];
  const Vec3 moved_m = next.position_m - last.position_m;
  if (before.time_s >= last.time_s) {
    return moved_m.norm() / (noise_m + fastest_m_s * gap_s);
  }
  const Vec3 velocity_m_s = (last.position_m - before.position_m) / (last.time_s - before.time_s);
  return (moved_m - velocity_m_s * gap_s).norm() /
         (noise_m + (2 * velocity_m_s.norm() + strongest_pull_m_s2 * gap_s / 2) * gap_s);
}

/// By their first times. A column that was not chosen may be used again for another marker.
std::vector<Stretch> stretches_of(const std::vector<MarkerColumn>& columns) {
  std::vector<Stretch> stretches;
  for (const MarkerColumn& column : columns) {
    const std::span all(column.points);
    for (std::size_t first = 0, end = 1; end <= all.size(); ++end) {
      const std::span so_far = all.subspan(first, end - first);
      if (end == all.size() || surprise(so_far, all[end]) > 1 ||
          all[end].line > all[end - 1].line + 2) {
        stretches.push_back({&column, so_far});
        first = end;
      }
    }
  }
  std::erase_if(stretches,
                [](const Stretch& one) { return !one.column->chosen && stands_still(one.points); });
  std::ranges::stable_sort(stretches, {},
                           [](const Stretch& one) { return one.points.front().time_s; });
  return stretches;
}

/// Each stretch goes on the trail that leads to it best, or begins a new one. A glint that is seen
/// once could lead anywhere, so a trail with a direction comes first.
std::vector<MarkerTrail> trails_of(const std::vector<Stretch>& stretches) {
  std::vector<MarkerTrail> trails;
  for (const Stretch& stretch : stretches) {
    MarkerTrail* best = nullptr;
    double least = unbounded;
    for (MarkerTrail& trail : trails) {
      const double share = surprise(trail.points, stretch.points.front());
      if (const double rank = share + (trail.points.size() == 1 ? 1 : 0);
          share <= 1 && rank < least) {
        least = rank;
        best = &trail;
      }
    }
    MarkerTrail& trail = best != nullptr ? *best : trails.emplace_back();
    trail.points.insert(trail.points.end(), stretch.points.begin(), stretch.points.end());
    trail.columns.push_back(stretch.column);
  }
  return trails;
}

void keep_the_one_that_moves(std::vector<MarkerTrail>& trails, const std::string& origin) {
  std::erase_if(trails, [](const MarkerTrail& trail) { return stands_still(trail.points); });
  const auto is_glint = [](const MarkerTrail& trail) {
    return trail.points.size() < Track::least_points;
  };
  if (std::ranges::all_of(trails, is_glint)) {
    return;
  }
  std::erase_if(trails, is_glint);
  for (std::size_t index = 1; index < trails.size(); ++index) {
    const MarkerTrail& earlier = trails[index - 1];
    const MarkerTrail& later = trails[index];
    if (later.points.front().time_s <= earlier.points.back().time_s) {
      throw InputError(fmt::format(
          "{}, line {}: two unlabelled markers move at once, the first from {} on and the second "
          "from {} on; name the ball's with --marker",
          origin, later.points.front().line, excerpt(earlier.columns.front()->name),
          excerpt(later.columns.front()->name)));
    }
  }
}

}  // namespace

std::vector<SeenPoint> follow_ball(const std::vector<MarkerColumn>& columns,
                                   const std::string& origin, std::vector<std::string>& warnings) {
  std::vector<MarkerTrail> trails = trails_of(stretches_of(columns));
  const bool any_chosen = std::ranges::any_of(columns, &MarkerColumn::chosen);
  if (any_chosen) {
    std::erase_if(trails, [](const MarkerTrail& trail) { return !trail.chosen(); });
  } else {
    keep_the_one_that_moves(trails, origin);
  }
  std::vector<SeenPoint> ball;
  std::vector<std::string> names;
  for (const MarkerTrail& trail : trails) {
    ball.insert(ball.end(), trail.points.begin(), trail.points.end());
    for (const MarkerColumn* column : trail.columns) {
      if (std::ranges::find(names, column->name) == names.end()) {
        names.push_back(column->name);
      }
    }
  }
  std::ranges::stable_sort(ball, {}, &SeenPoint::line);
  if (ball.empty() && !any_chosen) {
    throw InputError(origin + ": none of its unlabelled markers moves");
  }
  std::size_t seen = 0;
  for (const MarkerColumn& column : columns) {
    seen += column.points.size();
  }
  if (names.size() > 1 || seen > ball.size()) {
    warnings.push_back(fmt::format(
        "{}: the ball is followed through {}{}", origin, listed(names),
        seen == ball.size() ? ""
                            : fmt::format("; {} unlabelled points do not continue its flight, "
                                          "and are left out",
                                          seen - ball.size())));
  }
  return ball;
}

}  // namespace ttserve
