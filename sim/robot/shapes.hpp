#pragma once

#include "sim/robot/cell.hpp"

namespace ttserve {

/// All points within a radius of a segment. With equal ends it is a sphere.
struct Capsule {
  Vec3 from_m = Vec3::Zero();
  Vec3 to_m = Vec3::Zero();
  double radius_m = 0;
};

struct Disc {
  Vec3 centre_m = Vec3::Zero();
  Vec3 normal = Vec3::UnitZ();
  double radius_m = 0;
  double half_thickness_m = 0;
};

/// The gap between two shapes: negative where they overlap. It grows by as much as the first
/// shape's `point_m` moves along `away`.
struct Gap {
  double distance_m = unbounded;
  Vec3 point_m = Vec3::Zero();
  Vec3 away = Vec3::UnitZ();
};

Gap gap_between(const Capsule& capsule, const Capsule& other);
Gap gap_between(const Capsule& capsule, const Box& box);
Gap gap_between(const Disc& disc, const Vec3& point_m);

/// No more than the true gap, and much cheaper.
double least_gap_m(const Capsule& capsule, const Box& box);
double least_gap_m(const Capsule& capsule, const Capsule& other);

}  // namespace ttserve
