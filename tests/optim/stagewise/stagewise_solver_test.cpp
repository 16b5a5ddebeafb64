#include "optim/stagewise/stagewise_solver.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <thread>

#include "sim/input_error.hpp"
#include "sim/vectors.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

/// A point in the plane with the variables (x, y, vx, vy, ax, ay) over one second. It costs the
/// integral of its squared acceleration, and every stage has its squared distance from `centre` as
/// a row.
class PlanarPoint : public StagewiseProblem {
 public:
  explicit PlanarPoint(int intervals)
      : StagewiseProblem({.states = 4, .controls = 2, .rows = std::vector(intervals + 1, 1)}) {
    const double step = 1.0 / intervals;
    for (int stage = 0; stage < intervals; ++stage) {
      transition(stage).diagonal().setOnes();
      transition(stage).diagonal(2).setConstant(step);
      transition(stage).diagonal(4).setConstant(step * step / 2);
      variable_terms(stage).weight.tail(2).setConstant(step);
    }
  }

  void end_at(const Eigen::Vector4d& state) {
    Terms terms = variable_terms(intervals());
    terms.lower.head(4) = state;
    terms.upper.head(4) = state;
  }

  void evaluate(const Eigen::MatrixXd& z) override {
    for (int stage = 0; stage <= intervals(); ++stage) {
      row_values(stage)[0] = (z.col(stage).head<2>() - centre).squaredNorm();
    }
  }
  void differentiate(const Eigen::MatrixXd& z) override {
    for (int stage = 0; stage <= intervals(); ++stage) {
      row_gradients(stage).topRows<2>() = 2 * (z.col(stage).head<2>() - centre);
    }
  }
  bool curvature(int /*stage*/, const Eigen::MatrixXd& /*z*/, ConstVectorView multipliers,
                 ConstVectorView /*costate*/, MatrixView hessian) override {
    hessian.setZero();
    hessian(0, 0) = 2 * multipliers[0];
    hessian(1, 1) = 2 * multipliers[0];
    return tells_curvature;
  }

  Vec2 centre{3, 4};
  bool tells_curvature = true;
};

/// x' = x² + u by Euler steps, which must end at 2.
class Runaway : public StagewiseProblem {
 public:
  static constexpr double step = 0.1;

  Runaway()
      : StagewiseProblem(
            {.states = 1, .controls = 1, .rows = std::vector(11, 0), .linear_dynamics = false}) {
    for (int stage = 0; stage < intervals(); ++stage) {
      variable_terms(stage).weight[1] = 1;
    }
    variable_terms(intervals()).lower[0] = 2;
    variable_terms(intervals()).upper[0] = 2;
  }

  void evaluate(const Eigen::MatrixXd& z) override {
    for (int stage = 0; stage < intervals(); ++stage) {
      next(stage)[0] = z(0, stage) + step * (z(0, stage) * z(0, stage) + z(1, stage));
    }
  }
  void differentiate(const Eigen::MatrixXd& z) override {
    for (int stage = 0; stage < intervals(); ++stage) {
      transition(stage) << 1 + 2 * step * z(0, stage), step;
    }
  }
  bool curvature(int /*stage*/, const Eigen::MatrixXd& /*z*/, ConstVectorView /*multipliers*/,
                 ConstVectorView costate, MatrixView hessian) override {
    hessian << 2 * step * costate[0], 0, 0, 0;
    return true;
  }
};

/// From rest at the origin to rest at (1, 0), past a disc that is in the way.
void put_disc_in_the_way(PlanarPoint& problem, StagewisePoint& point) {
  problem.centre = {0.5, -0.05};
  problem.end_at({1, 0, 0, 0});
  for (int stage = 1; stage < problem.intervals(); ++stage) {
    problem.row_terms(stage).lower[0] = 0.2 * 0.2;
    point.z(0, stage) = 1.0 * stage / problem.intervals();
  }
}

/// The parameter says whether Ipopt solves.
class EitherMethod : public testing::TestWithParam<bool> {
 protected:
  static StagewiseSummary solve(StagewiseProblem& problem, StagewisePoint& point) {
    return StagewiseSolver(problem, {.use_ipopt = GetParam()}).solve(point);
  }
};

#ifdef TTSERVE_HAS_IPOPT
INSTANTIATE_TEST_SUITE_P(Stagewise, EitherMethod, testing::Bool());
#else
INSTANTIATE_TEST_SUITE_P(Stagewise, EitherMethod, testing::Values(false));
#endif

// With K held accelerations the least effort of a unit move is 12 K² / (K² − 1).
TEST_P(EitherMethod, MovesWithTheLeastEffort) {
  PlanarPoint problem(10);
  problem.end_at({1, 0, 0, 0});
  StagewisePoint point(problem);
  const StagewiseSummary summary = solve(problem, point);
  ASSERT_TRUE(summary.converged()) << summary.reason();
  EXPECT_NEAR(summary.cost, 12 * 100.0 / 99, 1e-8);
  EXPECT_NEAR(point.multipliers[problem.variable_index(10)], -2 * 12 * 100.0 / 99, 1e-6);
}

TEST(StagewiseSolver, RecognisesAnOptimumAndNoOtherFeasibleStart) {
  PlanarPoint problem(10);
  problem.end_at({1, 0, 0, 0});
  StagewisePoint point(problem);
  StagewiseSolver solver(problem, {});
  ASSERT_TRUE(solver.solve(point).converged());
  EXPECT_EQ(solver.solve(point).iterations, 0);

  // The path is still feasible, but now goes twice as far as it must.
  problem.variable_terms(10).lower[0] = 0.5;
  const StagewiseSummary summary = solver.solve(point);
  EXPECT_GT(summary.iterations, 0);
  EXPECT_NEAR(summary.cost, 0.25 * 12 * 100.0 / 99, 1e-6);
}

// Bryson and Denham's problem: turning back within l ≤ 1/6 costs 8 / (9 l).
TEST_P(EitherMethod, KeepsAStateBound) {
  constexpr double limit = 1.0 / 9;
  PlanarPoint problem(90);
  problem.end_at({0, 0, -1, 0});
  for (int stage = 0; stage < 90; ++stage) {
    problem.variable_terms(stage).upper[0] = limit;
  }
  StagewisePoint point(problem);
  point.z(2, 0) = 1;
  const StagewiseSummary summary = solve(problem, point);
  ASSERT_TRUE(summary.converged()) << summary.reason();
  EXPECT_NEAR(summary.cost, 8 / (9 * limit), 5e-3);
  EXPECT_NEAR(point.z.row(0).maxCoeff(), limit, 1e-7);
}

// The effort grows with the distance alone, so the circle is met at its nearest point.
TEST_P(EitherMethod, MeetsACurvedEqualityAtAnInnerStage) {
  PlanarPoint problem(20);
  problem.end_at({0, 0, 0, 0});
  problem.row_terms(8).lower[0] = 4 * 4;
  problem.row_terms(8).upper[0] = 4 * 4;
  StagewisePoint point(problem);
  point.z(0, 8) = 2;
  ASSERT_TRUE(solve(problem, point).converged());
  EXPECT_NEAR(point.z(0, 8), 0.6, 1e-7);
  EXPECT_NEAR(point.z(1, 8), 0.8, 1e-7);
}

// One interval from rest: a² + w (1 − a / 2)⁴ is least at a = 1 for w = 8.
TEST_P(EitherMethod, WeighsARow) {
  PlanarPoint problem(1);
  problem.centre = {1, 0};
  problem.row_terms(1).weight[0] = 8;
  StagewisePoint point(problem);
  const StagewiseSummary summary = solve(problem, point);
  ASSERT_TRUE(summary.converged()) << summary.reason();
  EXPECT_NEAR(point.z(4, 0), 1, 1e-7);
  EXPECT_NEAR(summary.cost, 1.5, 1e-7);
}

// The discrete maximum principle: u[k − 1] = (1 + 2 h x[k]) u[k].
TEST_P(EitherMethod, FollowsNonlinearDynamics) {
  Runaway problem;
  StagewisePoint point(problem);
  ASSERT_TRUE(solve(problem, point).converged());
  double x = 0;
  for (int stage = 0; stage < 10; ++stage) {
    if (stage > 0) {
      EXPECT_NEAR(point.z(1, stage - 1), (1 + 2 * Runaway::step * x) * point.z(1, stage), 1e-6);
    }
    x += Runaway::step * (x * x + point.z(1, stage));
  }
  EXPECT_NEAR(x, 2, 1e-6);
}

TEST_P(EitherMethod, LeavesAnObstacleThatTheGuessCrosses) {
  PlanarPoint problem(20);
  StagewisePoint point(problem);
  put_disc_in_the_way(problem, point);
  ASSERT_TRUE(solve(problem, point).converged());
  EXPECT_NEAR(point.z(0, 10), 0.5, 1e-6);
  EXPECT_NEAR(point.z(1, 10), 0.15, 1e-6);
}

// The guess keeps every constraint, but the way to the optimum runs into the bounds.
TEST_P(EitherMethod, FindsTheBoundsFromAFeasibleGuess) {
  PlanarPoint problem(20);
  problem.variable_terms(20).weight[0] = 1e3;
  problem.variable_terms(20).target[0] = 10;
  for (int stage = 0; stage < 20; ++stage) {
    problem.variable_terms(stage).upper[4] = 2;
  }
  StagewisePoint point(problem);
  ASSERT_TRUE(solve(problem, point).converged());
  EXPECT_NEAR(point.z(0, 20), 1, 1e-6);
}

// A unit move in a second needs an acceleration of 4.
TEST_P(EitherMethod, TellsFeasibleFromInfeasibleAtTheEdge) {
  for (const double limit : {4.02, 3.98, 1.0}) {
    PlanarPoint problem(20);
    problem.end_at({1, 0, 0, 0});
    for (int stage = 0; stage < 20; ++stage) {
      problem.variable_terms(stage).lower.tail(2).setConstant(-limit);
      problem.variable_terms(stage).upper.tail(2).setConstant(limit);
    }
    StagewisePoint point(problem);
    const StagewiseSummary summary = solve(problem, point);
    EXPECT_EQ(summary.status, limit > 4 ? StagewiseStatus::converged : StagewiseStatus::infeasible)
        << limit;
    if (!GetParam()) {
      EXPECT_LT(summary.iterations, 20);
      EXPECT_EQ(summary.tightest.index, 4);
    }
  }
}

TEST_P(EitherMethod, ReportsWhatIsNotFinite) {
  PlanarPoint problem(5);
  problem.centre.x() = absent;
  problem.row_terms(3).upper[0] = 1;
  StagewisePoint point(problem);
  EXPECT_EQ(solve(problem, point).status, StagewiseStatus::not_finite);
}

TEST_P(EitherMethod, StopsAtItsIterationLimitAndLogsEachIteration) {
  PlanarPoint problem(20);
  StagewisePoint point(problem);
  put_disc_in_the_way(problem, point);
  std::vector<int> logged;
  StagewiseSolver solver(problem, {.use_ipopt = GetParam(), .max_iterations = 2},
                         [&](const Iteration& iteration) { logged.push_back(iteration.number); });
  const StagewiseSummary summary = solver.solve(point);
  EXPECT_EQ(summary.status, StagewiseStatus::iteration_limit);
  EXPECT_FALSE(summary.reason().empty());
  EXPECT_EQ(logged, (std::vector{0, 1, 2}));
}

TEST_P(EitherMethod, GivesTheSameBitsOnManyThreads) {
  std::array<Eigen::MatrixXd, 4> answers;
  std::vector<std::thread> threads;
  threads.reserve(answers.size());
  for (Eigen::MatrixXd& answer : answers) {
    threads.emplace_back([&answer] {
      PlanarPoint problem(20);
      StagewisePoint point(problem);
      put_disc_in_the_way(problem, point);
      solve(problem, point);
      answer = point.z;
    });
  }
  for (std::thread& thread : threads) {
    thread.join();
  }
  for (const Eigen::MatrixXd& answer : answers) {
    EXPECT_TRUE(answer == answers[0]);
  }
}

// Pulled towards the origin from inside a small circle, Gauss-Newton steps overshoot along it.
TEST(StagewiseSolver, ConvergesWithoutBeingToldTheCurvature) {
  PlanarPoint problem(4);
  problem.tells_curvature = false;
  problem.row_terms(4).upper[0] = 2.4 * 2.4;
  StagewisePoint point(problem);
  point.z(0, 4) = 4;
  const StagewiseSummary summary = StagewiseSolver(problem, {}).solve(point);
  ASSERT_TRUE(summary.converged()) << summary.reason();
  EXPECT_LT(summary.iterations, 30);
  EXPECT_NEAR(point.z(0, 4), 0.6 * 2.6, 1e-6);
}

TEST(StagewiseSolver, WarmStartsSaveIterationsAndNothingAllocates) {
  PlanarPoint problem(20);
  StagewisePoint point(problem);
  put_disc_in_the_way(problem, point);
  StagewiseSolver solver(problem, {});
  const std::size_t before = allocations();
  const StagewiseSummary cold = solver.solve(point);
  const StagewiseSummary again = solver.solve(point, StagewiseStart::warm);
  problem.centre.y() += 0.01;
  const StagewiseSummary warm = solver.solve(point, StagewiseStart::warm);
  solver.sqp_step(point);
  EXPECT_EQ(allocations(), before);
  EXPECT_TRUE(again.converged() && warm.converged());
  EXPECT_EQ(again.iterations, 0);
  EXPECT_LT(warm.iterations, cold.iterations);
  EXPECT_NEAR(point.z(1, 10), 0.16, 1e-6);
}

// On (5 − r)² = 16 an SQP step is a step of Newton's method for the square root.
TEST(StagewiseSolver, AnSqpStepSolvesTheLinearisedProblem) {
  PlanarPoint problem(10);
  problem.row_terms(10).lower[0] = 16;
  problem.row_terms(10).upper[0] = 16;
  StagewisePoint point(problem);
  StagewiseSolver solver(problem, {});
  double distance = 5;
  for (int step = 0; step < 3; ++step) {
    const StagewiseSummary summary = solver.sqp_step(point);
    distance = (distance + 16 / distance) / 2;
    EXPECT_TRUE(summary.converged());
    EXPECT_NEAR(summary.violation, distance * distance - 16, 1e-7);
  }
}

TEST(StagewiseSolver, RefusesMisuse) {
  EXPECT_THROW(PlanarPoint(0), InputError);
  PlanarPoint problem(3);
  EXPECT_THROW(StagewiseSolver(problem, {.max_iterations = 0}), InputError);
  EXPECT_THROW(StagewiseSolver(problem, {.tolerance = absent}), InputError);
  StagewisePoint of_another(PlanarPoint(4));
  EXPECT_THROW(StagewiseSolver(problem, {}).solve(of_another), InputError);
#ifndef TTSERVE_HAS_IPOPT
  EXPECT_THROW(StagewiseSolver(problem, {.use_ipopt = true}), InputError);
#endif
}

}  // namespace
}  // namespace ttserve
