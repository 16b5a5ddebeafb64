#include "scenarios/robots/surface.hpp"

#include <cmath>

namespace ttserve {
namespace {

constexpr int round_sides = 32;

/// A profile of (radius, z), turned about z in so many sides that lie outside its circles.
Surface turned_surface(const std::vector<Vec2>& profile_m, int sides) {
  const auto corner_m = [&](std::size_t ring, int side) {
    const double angle_rad = rad_per_turn * (side + 0.5) / sides;
    const double radius_m = profile_m[ring].x() / std::cos(rad_per_turn / sides / 2);
    return Vec3(radius_m * std::cos(angle_rad), radius_m * std::sin(angle_rad),
                profile_m[ring].y());
  };
  Surface surface;
  for (std::size_t ring = 1; ring < profile_m.size(); ++ring) {
    for (int side = 0; side < sides; ++side) {
      surface.push_back(
          {corner_m(ring - 1, side), corner_m(ring - 1, side + 1), corner_m(ring, side)});
      surface.push_back(
          {corner_m(ring, side), corner_m(ring - 1, side + 1), corner_m(ring, side + 1)});
    }
  }
  return surface;
}

Surface prism_surface(double radius_m, double length_m, int sides) {
  const double end_m = length_m / 2;
  return turned_surface({{0, -end_m}, {radius_m, -end_m}, {radius_m, end_m}, {0, end_m}}, sides);
}

}  // namespace

Surface box_surface(const Vec3& size_m) {
  Surface surface = prism_surface(0.5, 1, 4);
  for (Triangle& triangle : surface) {
    for (Vec3& corner_m : triangle) {
      corner_m.array() *= size_m.array();
    }
  }
  return surface;
}

Surface cylinder_surface(double radius_m, double length_m) {
  return prism_surface(radius_m, length_m, round_sides);
}

Surface sphere_surface(double radius_m) {
  const double step_rad = rad_per_turn / round_sides;
  std::vector<Vec2> profile_m;
  for (int ring = 0; ring <= round_sides / 2; ++ring) {
    profile_m.emplace_back(Vec2(std::sin(ring * step_rad), -std::cos(ring * step_rad)) * radius_m /
                           std::cos(step_rad / 2));
  }
  return turned_surface(profile_m, round_sides);
}

Eigen::AlignedBox3d bounds_of(const Surface& surface) {
  Eigen::AlignedBox3d bounds;
  for (const Triangle& triangle : surface) {
    for (const Vec3& corner_m : triangle) {
      bounds.extend(corner_m);
    }
  }
  return bounds;
}

}  // namespace ttserve
