#include "sim/robot/shapes.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ttserve {
namespace {

constexpr double negligible_m = 1e-12;

Gap gap_between_points(const Vec3& point_m, const Vec3& other_m, const Vec3& away_if_equal) {
  const Vec3 apart_m = point_m - other_m;
  const double distance_m = apart_m.norm();
  return {distance_m, point_m,
          distance_m > negligible_m ? Vec3(apart_m / distance_m) : away_if_equal};
}

/// Inside the box, the way out is through the nearest face.
Gap gap_to_box(const Vec3& point_m, const Box& box) {
  const Vec3 below_m = box.min_m - point_m;
  const Vec3 above_m = point_m - box.max_m;
  int axis = 0;
  const double outside_m = below_m.cwiseMax(above_m).maxCoeff(&axis);
  const Vec3 face = Vec3::Unit(axis) * (above_m[axis] > below_m[axis] ? 1 : -1);
  if (outside_m <= 0) {
    return {outside_m, point_m, face};
  }
  return gap_between_points(point_m, point_m.cwiseMax(box.min_m).cwiseMin(box.max_m), face);
}

/// How far along a capsule's segment, from 0 to 1, the point nearest to `point_m` lies.
double nearest_share(const Capsule& capsule, const Vec3& point_m) {
  const Vec3 along_m = capsule.to_m - capsule.from_m;
  const double length_squared = along_m.squaredNorm();
  return length_squared > negligible_m
             ? std::clamp((point_m - capsule.from_m).dot(along_m) / length_squared, 0.0, 1.0)
             : 0.0;
}

Vec3 point_along(const Capsule& capsule, double share) {
  return capsule.from_m + share * (capsule.to_m - capsule.from_m);
}

/// The share of a segment at which it is nearest to a box, where it comes nearer at its start and
/// goes away at its end. The slope of the squared distance is linear between the planes of the
/// faces.
double nearest_share(const Capsule& capsule, const Box& box) {
  const Vec3 along_m = capsule.to_m - capsule.from_m;
  const auto slope = [&](double share) {
    const Vec3 point_m = point_along(capsule, share);
    return (point_m - point_m.cwiseMax(box.min_m).cwiseMin(box.max_m)).dot(along_m);
  };
  Bounds shares{0, 1};
  for (int face = 0; face < 6; ++face) {
    const int axis = face / 2;
    const double share =
        ((face % 2 == 0 ? box.min_m : box.max_m)[axis] - capsule.from_m[axis]) / along_m[axis];
    if (share > shares.lowest && share < shares.highest) {
      (slope(share) < 0 ? shares.lowest : shares.highest) = share;
    }
  }
  const double falling = -slope(shares.lowest);
  const double rising = slope(shares.highest);
  return falling + rising > 0
             ? shares.lowest + (shares.highest - shares.lowest) * falling / (falling + rising)
             : shares.lowest;
}

/// The deepest point of a segment that goes into a box at `low` and out of it at `high`. The signed
/// distance is convex, and linear between creases inside, so Kelley's cutting planes end exactly.
Gap deepest_gap(Gap low, Gap high, const Box& box) {
  constexpr int max_cuts = 30;
  const Vec3 along = (high.point_m - low.point_m).normalized();
  Gap gap = low;
  for (int cut = 0; cut < max_cuts; ++cut) {
    const double falling = -low.away.dot(along);
    const double rising = high.away.dot(along);
    const double to_crossing_m =
        (low.distance_m - high.distance_m + rising * (high.point_m - low.point_m).dot(along)) /
        (falling + rising);
    const Gap crossing = gap_to_box(low.point_m + to_crossing_m * along, box);
    // The least moves along its crease, so the two faces are blended.
    gap = {crossing.distance_m, crossing.point_m,
           (rising * low.away + falling * high.away) / (rising + falling)};
    if (crossing.distance_m - (low.distance_m - falling * to_crossing_m) < negligible_m) {
      break;
    }
    (crossing.away.dot(along) < 0 ? low : high) = crossing;
  }
  return gap;
}

}  // namespace

Gap gap_between(const Capsule& capsule, const Capsule& other) {
  const Vec3 a = capsule.to_m - capsule.from_m;
  const Vec3 b = other.to_m - other.from_m;
  const Vec3 across = a.cross(b);
  // From the nearest point of the two lines, one projection each way settles the ends.
  const double of_lines =
      across.squaredNorm() > negligible_m
          ? (other.from_m - capsule.from_m).cross(b).dot(across) / across.squaredNorm()
          : 0.0;
  const Vec3 first_m = point_along(capsule, std::clamp(of_lines, 0.0, 1.0));
  const Vec3 other_m = point_along(other, nearest_share(other, first_m));
  const Vec3 point_m = point_along(capsule, nearest_share(capsule, other_m));
  Gap gap = gap_between_points(point_m, other_m, Vec3::UnitZ());
  gap.distance_m -= capsule.radius_m + other.radius_m;
  return gap;
}

Gap gap_between(const Capsule& capsule, const Box& box) {
  const Vec3 along_m = capsule.to_m - capsule.from_m;
  Gap low = gap_to_box(capsule.from_m, box);
  Gap high = gap_to_box(capsule.to_m, box);
  Gap gap = low.away.dot(along_m) >= 0 ? low : high;
  if (low.away.dot(along_m) < 0 && high.away.dot(along_m) > 0) {
    constexpr double outside_m = 1e-6;
    gap = gap_to_box(point_along(capsule, nearest_share(capsule, box)), box);
    if (gap.distance_m > outside_m) {
      gap.distance_m -= capsule.radius_m;
      return gap;
    }
    gap = deepest_gap(low, high, box);
  }
  gap.distance_m -= capsule.radius_m;
  return gap;
}

Gap gap_between(const Capsule& capsule, const OrientedBox& box) {
  const Gap gap =
      gap_between(capsule.moved(box.pose.inverse()), Box{{}, -box.size_m / 2, box.size_m / 2});
  return {gap.distance_m, box.pose * gap.point_m, box.pose.linear() * gap.away};
}

Gap gap_between(const Disc& disc, const Vec3& point_m) {
  const Vec3 offset_m = point_m - disc.centre_m;
  const double height_m = offset_m.dot(disc.normal);
  Vec3 in_plane_m = offset_m - height_m * disc.normal;
  if (in_plane_m.norm() > disc.radius_m) {
    in_plane_m *= disc.radius_m / in_plane_m.norm();
  }
  const Vec3 to_face_m =
      std::clamp(height_m, -disc.half_thickness_m, disc.half_thickness_m) * disc.normal;
  return gap_between_points(disc.centre_m + in_plane_m + to_face_m, point_m, disc.normal);
}

double distance_to_axis_m(const Capsule& capsule, const Vec3& point_m) {
  return (point_m - point_along(capsule, nearest_share(capsule, point_m))).norm();
}

// A capsule is held if the spheres at its ends are. The axis starts through the two that are
// farthest apart, and is drawn towards whichever sticks out most (Badoiu and Clarkson, 2003).
Capsule enclosing_capsule(std::span<const Capsule> capsules) {
  if (capsules.size() == 1) {
    return capsules.front();
  }
  std::vector<std::pair<Vec3, double>> spheres;
  for (const Capsule& capsule : capsules) {
    spheres.emplace_back(capsule.from_m, capsule.radius_m);
    spheres.emplace_back(capsule.to_m, capsule.radius_m);
  }
  Capsule axis = capsules.front();
  for (const auto& one : spheres) {
    for (const auto& other : spheres) {
      if ((one.first - other.first).squaredNorm() > (axis.to_m - axis.from_m).squaredNorm()) {
        axis = {one.first, other.first};
      }
    }
  }
  constexpr int pulls = 30;
  Capsule best{.radius_m = unbounded};
  for (int pull = 0; pull < pulls; ++pull) {
    Vec3 worst_m = axis.from_m;
    axis.radius_m = 0;
    for (const auto& [centre_m, radius_m] : spheres) {
      if (const double reach_m = distance_to_axis_m(axis, centre_m) + radius_m;
          reach_m > axis.radius_m) {
        axis.radius_m = reach_m;
        worst_m = centre_m;
      }
    }
    best = axis.radius_m < best.radius_m ? axis : best;
    const double share = nearest_share(axis, worst_m);
    const Vec3 step_m = (worst_m - point_along(axis, share)) / (pull + 3);
    axis.from_m += (1 - share) * step_m;
    axis.to_m += share * step_m;
  }
  return best;
}

double least_gap_m(const Capsule& capsule, const Box& box) {
  const Vec3 below_m = box.min_m - capsule.from_m.cwiseMax(capsule.to_m);
  const Vec3 above_m = capsule.from_m.cwiseMin(capsule.to_m) - box.max_m;
  const double outside_m = below_m.cwiseMax(above_m).maxCoeff();
  return outside_m > 0 ? outside_m - capsule.radius_m : -unbounded;
}

double least_gap_m(const Capsule& capsule, const Capsule& other) {
  const Vec3 below_m = other.from_m.cwiseMin(other.to_m) - capsule.from_m.cwiseMax(capsule.to_m);
  const Vec3 above_m = capsule.from_m.cwiseMin(capsule.to_m) - other.from_m.cwiseMax(other.to_m);
  return below_m.cwiseMax(above_m).maxCoeff() - capsule.radius_m - other.radius_m;
}

}  // namespace ttserve
