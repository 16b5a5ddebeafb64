#include "solvers/swing/scheme.hpp"

#include <numeric>

namespace ttserve {

const Scheme& scheme_of(Integrator integrator) {
  static constexpr double sixth = 1.0 / 6;
  static constexpr Scheme euler{1, {{{}, {1, {0}, {1}}}}};
  static constexpr Scheme semi_implicit{1, {{{}, {1, {1}, {1}}}}};
  static constexpr Scheme rk4{4,
                              {{{},
                                {0.5, {}, {0.5}},
                                {0.5, {0.25}, {0, 0.5}},
                                {1, {0, 0.5}, {0, 0, 1}},
                                {1, {sixth, sixth, sixth}, {sixth, 2 * sixth, 2 * sixth, sixth}}}}};
  if (integrator == Integrator::rk4) {
    return rk4;
  }
  return integrator == Integrator::euler ? euler : semi_implicit;
}

void write_double_integrator(const ArmOptions& options, StagewiseProblem& problem) {
  const Scheme& scheme = scheme_of(options.integrator);
  const auto& to_q = scheme.points[scheme.samples].to_q;
  const double step_s = options.duration_s / options.nodes;
  const double q_by_ddq_s2 = step_s * step_s * std::accumulate(to_q.begin(), to_q.end(), 0.0);
  const int joints = problem.controls();
  for (int stage = 0; stage < problem.intervals(); ++stage) {
    MatrixView transition = problem.transition(stage);
    for (int q = 0; q < joints; ++q) {
      const int dq = joints + q;
      const int ddq = 2 * joints + q;
      transition(q, q) = 1;
      transition(dq, dq) = 1;
      transition(q, dq) = step_s;
      transition(dq, ddq) = step_s;
      transition(q, ddq) = q_by_ddq_s2;
    }
  }
}

}  // namespace ttserve
