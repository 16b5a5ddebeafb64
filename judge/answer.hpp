#pragma once

#include <string>
#include <variant>

#include "task/cell.hpp"

// What a method of a user's hands in for one request. None of it is trusted.

namespace ttserve {

struct NoAnswer {
  std::string reason = "there is no answer";
};

/// A stroke, and the toss that it meets. Where the scenario fixes a figure, it may be left absent.
struct StrokeAnswer {
  Stroke stroke;
  Vec3 hit_point_m = Vec3::Constant(absent);
  double apex_m = absent;
};

/// The joints at any times, on any clock. Each matrix has a column per sample.
struct SampledMotion {
  Eigen::VectorXd time_s;
  Eigen::MatrixXd q_rad;
  Eigen::MatrixXd dq_rad_s;  ///< May be empty.
  Launch launch;             ///< On the same clock.
};

struct Answer {
  std::variant<NoAnswer, StrokeAnswer, SampledMotion> given;
  double solve_time_s = absent;
  int iterations = 0;
};

}  // namespace ttserve
