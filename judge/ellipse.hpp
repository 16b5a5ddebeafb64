#pragma once

#include <algorithm>
#include <cmath>

#include "sim/vectors.hpp"

namespace ttserve {

struct Ellipse {
  Vec2 axes_m;       ///< The 1-sigma semi-axes, major first.
  double angle_rad;  ///< Of the major axis, from the first coordinate.
};

inline Ellipse ellipse_of(const Eigen::Matrix2d& covariance_m2) {
  const double middle = covariance_m2.trace() / 2;
  const double half_difference = covariance_m2(0, 0) - middle;
  const double radius = std::hypot(half_difference, covariance_m2(0, 1));
  return {Vec2(middle + radius, std::max(middle - radius, 0.0)).cwiseSqrt(),
          std::atan2(covariance_m2(0, 1), half_difference) / 2};
}

}  // namespace ttserve
