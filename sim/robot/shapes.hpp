#pragma once

#include <span>

#include "sim/robot/cell.hpp"

namespace ttserve {

/// All points within a radius of a segment. With equal ends it is a sphere.
struct Capsule {
  Vec3 from_m = Vec3::Zero();
  Vec3 to_m = Vec3::Zero();
  double radius_m = 0;

  /// The same capsule in another frame; `pose` is this frame as seen from that one.
  [[nodiscard]] Capsule moved(const Eigen::Isometry3d& pose) const {
    return {pose * from_m, pose * to_m, radius_m};
  }
};

struct OrientedBox {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();  ///< Of its centre and its edges.
  Vec3 size_m = Vec3::Zero();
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
Gap gap_between(const Capsule& capsule, const OrientedBox& box);
Gap gap_between(const Disc& disc, const Vec3& point_m);

/// From a point to the capsule's segment.
double distance_to_axis_m(const Capsule& capsule, const Vec3& point_m);

/// One capsule that holds them all. There must be at least one.
Capsule enclosing_capsule(std::span<const Capsule> capsules);

/// No more than the true gap, and much cheaper.
double least_gap_m(const Capsule& capsule, const Box& box);
double least_gap_m(const Capsule& capsule, const Capsule& other);

}  // namespace ttserve
