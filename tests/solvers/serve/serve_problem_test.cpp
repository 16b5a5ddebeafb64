#include "solvers/serve/serve_problem.hpp"

#include <gtest/gtest.h>

#include "solvers/serve/first_guess.hpp"
#include "solvers/serve/retrace.hpp"
#include "tests/solvers/serve/serve_cases.hpp"

namespace ttserve::serve {
namespace {

void expect_exact_derivatives(const ServeProblem& problem, const Family& family) {
  nlp::Point point(problem.shape);
  problem.start_at(aim(problem, family), point);
  problem.evaluate(point);
  constexpr double step = 1e-6;
  for (int k = 0; k < problem.shape.variables; ++k) {
    nlp::Point above = point;
    nlp::Point below = point;
    above.x[k] += step;
    below.x[k] -= step;
    problem.evaluate(above);
    problem.evaluate(below);
    for (int row = 0; row < problem.shape.rows(); ++row) {
      const double slope = (above.values[row] - below.values[row]) / (2 * step);
      EXPECT_NEAR(point.gradients(k, row), slope, 1e-6 * (1 + std::abs(slope)))
          << "row " << row << " by variable " << k;
    }
  }
}

TEST(ServeProblem, EveryTranscriptionDifferentiatesLikeFiniteDifferences) {
  for (int index = 0; index < 9; ++index) {
    SCOPED_TRACE(index);
    ServeOptions options{.spin_at = index % 2 == 0 ? SpinAt::first_bounce : SpinAt::racket,
                         .nodes = {2, 1, 3}};
    ServeRequest request = random_request(index);
    if (index >= 6) {
      options.return_stroke = {.ball_velocity_m_s = {0.5, -4, 1}, .ball_spin_rps = {30, -5, 10}};
      request = incoming_ball(*options.return_stroke, request);
    }
    for (const auto& problem :
         {make_single_shooting({}, options, options.nodes), make_multiple_shooting({}, options),
          make_fixed_step({}, options)}) {
      problem->pose(request);
      problem->hold_to(static_cast<Branch>(index % 3));
      expect_exact_derivatives(*problem, {.rise_m_s = index < 3 ? 2.0 : -2.0});
    }
  }
}

TEST(Rk4, IsOfFourthOrder) {
  const BallState start{{0, 0, 5}, {1, 6, 2}, {-200, 50, 100}};
  const std::vector<double> times_s{0.6};
  const Vec3 truth_m = reference_flight({}, start, times_s).back().position_m;
  const auto error_m = [&](int steps) {
    return (fly_rk4({}, start, 0.6, steps).position_m - truth_m).norm();
  };
  EXPECT_NEAR(std::log2(error_m(16) / error_m(32)), 4, 0.15);
}

TEST(GapToCord, IsThatOfTheParabolaInAVacuum) {
  const World vacuum{.ball = {.drag_kg_m = 0}};
  const BallState steep{{0, 0, 0.3}, {0, 0.6, -2}};
  double least_m = unbounded;
  for (int step = 0; step < 20000; ++step) {
    const double t = step * 1e-5;
    least_m = std::min(least_m, std::hypot(0.6 * t, 0.3 - 0.1525 - 2 * t - 9.81 * t * t / 2));
  }
  EXPECT_NEAR(gap_to_cord_m(vacuum, steep), least_m - 0.02, 1e-6);
}

}  // namespace
}  // namespace ttserve::serve
