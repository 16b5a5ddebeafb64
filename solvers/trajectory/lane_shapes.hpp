#pragma once

#include <cmath>

#include "sim/lanes.hpp"
#include "sim/robot/shapes.hpp"
#include "sim/robot/spatial.hpp"

// The gaps of sim/robot/shapes.hpp, for the same two shapes at several instants side by side.

namespace ttserve::trajectory {

using LanePoint = spatial::Triple<Lanes>;

inline Lanes all_lanes(double value) { return Lanes{} + value; }
inline LanePoint all_lanes(const Vec3& point) {
  return {all_lanes(point.x()), all_lanes(point.y()), all_lanes(point.z())};
}
inline Lanes lesser(Lanes a, Lanes b) { return a < b ? a : b; }
inline Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
inline Lanes magnitude(Lanes a) { return greater(a, -a); }
inline Lanes clamped(Lanes a, double low, double high) {
  return lesser(greater(a, all_lanes(low)), all_lanes(high));
}

using LaneArray = Eigen::Array<double, lane_count, 1>;
inline LaneArray as_array(Lanes a) {
  LaneArray array;
  __builtin_memcpy(array.data(), &a, sizeof a);
  return array;
}
inline double least_lane(Lanes a) { return as_array(a).minCoeff(); }
inline double most_lane(Lanes a) { return as_array(a).maxCoeff(); }
inline Lanes root(Lanes a) {
  return lanes_of([a](int lane) { return std::sqrt(a[lane]); });
}

/// A capsule at several instants.
struct LaneCapsule {
  LanePoint from_m;
  LanePoint along_m;
  double radius_m;
  double squared_length_m2;
  double per_squared_length;  ///< Zero for a sphere.
};

/// A Gap at several instants. `apart_m` has the direction of its `away`, and is zero where the
/// first shape's axis touches the other's axis or box. The distance is then negative, but not
/// exact.
struct LaneGap {
  Lanes distance_m;
  LanePoint point_m;
  LanePoint apart_m;
};

// From the nearest point of the two lines, one projection each way settles the ends.
inline LaneGap gap_in_lanes(const LaneCapsule& capsule, const LaneCapsule& other) {
  constexpr double parallel_m4 = 1e-12;
  const LanePoint between_m = other.from_m - capsule.from_m;
  const Lanes on_own = dot(capsule.along_m, between_m);
  Lanes share = on_own;
  LanePoint other_m = other.from_m;
  if (other.squared_length_m2 > 0) {
    const Lanes on_other = dot(other.along_m, between_m);
    const Lanes alike = dot(capsule.along_m, other.along_m);
    const Lanes across = capsule.squared_length_m2 * other.squared_length_m2 - alike * alike;
    const Lanes of_lines = (on_own * other.squared_length_m2 - on_other * alike) /
                           greater(across, all_lanes(parallel_m4));
    const Lanes other_share =
        clamped((clamped(of_lines, 0, 1) * alike - on_other) * other.per_squared_length, 0, 1);
    other_m = other_m + other.along_m * other_share;
    share += other_share * alike;
  }
  const LanePoint point_m =
      capsule.from_m + capsule.along_m * clamped(share * capsule.per_squared_length, 0, 1);
  const LanePoint apart_m = point_m - other_m;
  return {root(dot(apart_m, apart_m)) - (capsule.radius_m + other.radius_m), point_m, apart_m};
}

/// No more than the true gap, and much cheaper.
inline Lanes least_gap_in_lanes_m(const LaneCapsule& capsule, const Vec3& min_m,
                                  const Vec3& max_m) {
  const auto outside_m = [&](Lanes from_m, Lanes along_m, int axis) {
    const Lanes to_m = from_m + along_m;
    return greater(min_m[axis] - greater(from_m, to_m), lesser(from_m, to_m) - max_m[axis]);
  };
  const LanePoint& from_m = capsule.from_m;
  const LanePoint& along_m = capsule.along_m;
  return greater(greater(outside_m(from_m.x, along_m.x, 0), outside_m(from_m.y, along_m.y, 1)),
                 outside_m(from_m.z, along_m.z, 2)) -
         capsule.radius_m;
}

// The slope of the squared distance along the axis is linear between the planes of the faces.
inline LaneGap gap_in_lanes(const LaneCapsule& capsule, const Vec3& min_m, const Vec3& max_m) {
  const LanePoint& from_m = capsule.from_m;
  const LanePoint& along_m = capsule.along_m;
  const auto beyond_m = [&](const LanePoint& at_m) -> LanePoint {
    return {at_m.x - clamped(at_m.x, min_m.x(), max_m.x()),
            at_m.y - clamped(at_m.y, min_m.y(), max_m.y()),
            at_m.z - clamped(at_m.z, min_m.z(), max_m.z())};
  };
  LanePoint point_m = from_m;
  if (capsule.squared_length_m2 > 0) {
    const auto slope_at = [&](Lanes share) {
      return dot(beyond_m(from_m + along_m * share), along_m);
    };
    Lanes low{};
    Lanes high = all_lanes(1.0);
    const auto narrow = [&](Lanes start_m, Lanes run_m, int axis) {
      const Lanes per_m = 1.0 / (run_m == 0.0 ? all_lanes(1.0) : run_m);
      for (const double face_m : {min_m[axis], max_m[axis]}) {
        const Lanes share = clamped((face_m - start_m) * per_m, 0, 1);
        const auto falls = slope_at(share) < 0.0;
        low = falls ? greater(low, share) : low;
        high = falls ? high : lesser(high, share);
      }
    };
    narrow(from_m.x, along_m.x, 0);
    narrow(from_m.y, along_m.y, 1);
    narrow(from_m.z, along_m.z, 2);
    const Lanes falling = -slope_at(low);
    const Lanes bend = greater(falling + slope_at(high), all_lanes(1e-300));
    point_m = from_m + along_m * (low + (high - low) * clamped(falling / bend, 0, 1));
  }
  const LanePoint apart_m = beyond_m(point_m);
  const Lanes outside_m = root(dot(apart_m, apart_m));
  constexpr double touching_m = 1e-9;
  const Lanes distance_m = outside_m - capsule.radius_m;
  // How deep the box around the axis lies tells a deep breach from a shallow one.
  return {outside_m > touching_m ? distance_m
                                 : lesser(distance_m, least_gap_in_lanes_m(capsule, min_m, max_m)),
          point_m, apart_m};
}

inline LaneGap gap_to_disc(const LanePoint& centre_m, const LanePoint& normal, const Disc& size,
                           const LanePoint& other_m) {
  const LanePoint offset_m = other_m - centre_m;
  const Lanes height_m = dot(offset_m, normal);
  const LanePoint in_plane_m = offset_m - normal * height_m;
  const Lanes within =
      size.radius_m / greater(root(dot(in_plane_m, in_plane_m)), all_lanes(size.radius_m + 1e-300));
  const LanePoint point_m =
      centre_m + in_plane_m * within +
      normal * clamped(height_m, -size.half_thickness_m, size.half_thickness_m);
  const LanePoint apart_m = point_m - other_m;
  return {root(dot(apart_m, apart_m)), point_m, apart_m};
}

}  // namespace ttserve::trajectory
