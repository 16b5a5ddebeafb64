#pragma once

#include <array>

#include "optim/stagewise/stagewise_problem.hpp"
#include "task/arm_options.hpp"

namespace ttserve {

/// An explicit one-step method for q'' = a(q, dq). With the step h and the accelerations a[j] at
/// the points before it, a point lies at
///
///     q + h · time · dq + h² Σ to_q[j] a[j],    dq + h Σ to_dq[j] a[j].
struct Scheme {
  static constexpr int max_samples = 4;

  struct Point {
    double time = 0;
    std::array<double, max_samples> to_q{};
    std::array<double, max_samples> to_dq{};
  };

  int samples = 1;  ///< The points at which the acceleration is taken; the next is the step's end.
  std::array<Point, max_samples + 1> points;
};

const Scheme& scheme_of(Integrator integrator);

/// Writes every transition of a problem in (q, dq) whose controls are the accelerations.
void write_double_integrator(const ArmOptions& options, StagewiseProblem& problem);

}  // namespace ttserve
