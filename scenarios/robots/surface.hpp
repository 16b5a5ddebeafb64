#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "sim/vectors.hpp"

namespace ttserve {

using Triangle = std::array<Vec3, 3>;

/// The skin of a body. It need not be closed, and may run through itself.
using Surface = std::vector<Triangle>;

// Each is centred on the origin, and holds the whole of its round solid.
Surface box_surface(const Vec3& size_m);
Surface cylinder_surface(double radius_m, double length_m);  ///< Along z.
Surface sphere_surface(double radius_m);

/// Cuts a triangle in two, again and again, until `is_done(piece, longest edge)` says so.
template <class Done>
void bisect_until(const Triangle& triangle, const Done& is_done) {
  const Vec3 squares_m2((triangle[1] - triangle[2]).squaredNorm(),
                        (triangle[2] - triangle[0]).squaredNorm(),
                        (triangle[0] - triangle[1]).squaredNorm());
  int apex = 0;
  if (is_done(triangle, std::sqrt(squares_m2.maxCoeff(&apex)))) {
    return;
  }
  const Vec3& one_m = triangle[(apex + 1) % 3];
  const Vec3& other_m = triangle[(apex + 2) % 3];
  const Vec3 middle_m = (one_m + other_m) / 2;
  bisect_until({triangle[apex], one_m, middle_m}, is_done);
  bisect_until({triangle[apex], middle_m, other_m}, is_done);
}

Eigen::AlignedBox3d bounds_of(const Surface& surface);

}  // namespace ttserve
