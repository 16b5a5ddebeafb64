#include "optim/nlp/solver.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "optim/nlp/judge.hpp"
#include "sim/dual.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve::nlp {
namespace {

using Number = Dual<12>;
using Numbers = std::array<Number, 16>;

/// A problem whose rows are written as formulas.
class Formulas final : public Problem {
 public:
  using Rows = std::function<Numbers(const Numbers&)>;

  Formulas(const Shape& size, Rows rows) : Problem(size), rows_(std::move(rows)) {}

  void evaluate(Point& point) const override {
    Numbers x;
    for (int k = 0; k < shape.variables; ++k) {
      x[k] = Number::variable(point.x[k], k);
    }
    const Numbers rows = rows_(x);
    for (int row = 0; row < shape.rows(); ++row) {
      point.values[row] = rows[row].value;
      for (int k = 0; k < shape.variables; ++k) {
        point.gradients(k, row) = rows[row].slopes[k];
      }
    }
  }

  [[nodiscard]] Point at(const std::vector<double>& x) const {
    Point point(shape);
    std::copy(x.begin(), x.end(), point.x.begin());
    evaluate(point);
    return point;
  }

 private:
  Rows rows_;
};

// The numbered problems and their optima are those of Hock and Schittkowski (1981).

Formulas rosenbrock() {
  return {{.variables = 2, .residuals = 2}, [](const Numbers& x) {
            return Numbers{0, 10 * (x[1] - x[0] * x[0]), 1 - x[0]};
          }};
}

Formulas problem_14() {
  return {{.variables = 2, .residuals = 2, .inequalities = 1, .equalities = 1},
          [](const Numbers& x) {
            return Numbers{0, x[0] - 2, x[1] - 1, 1 - x[0] * x[0] / 4 - x[1] * x[1],
                           x[0] - 2 * x[1] + 1};
          }};
}

/// Has no residuals, so all its curvature must be learnt.
Formulas problem_71() {
  Formulas problem({.variables = 4, .inequalities = 1, .equalities = 1}, [](const Numbers& x) {
    return Numbers{x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], x[0] * x[1] * x[2] * x[3] - 25,
                   x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3] - 40};
  });
  problem.lower.head(4).setConstant(1);
  problem.upper.head(4).setConstant(5);
  return problem;
}

/// The point of the unit ball in twelve dimensions that is nearest to (1, ..., 1).
Formulas nearest_in_ball() {
  return {{.variables = 12, .residuals = 12, .inequalities = 1}, [](const Numbers& x) {
            Numbers rows;
            rows[13] = 1;
            for (int k = 0; k < 12; ++k) {
              rows[1 + k] = x[k] - 1;
              rows[13] -= x[k] * x[k];
            }
            return rows;
          }};
}

class BothSolvers : public testing::TestWithParam<std::string> {
 protected:
  static Summary solve(const Problem& problem, Point& point, const Settings& settings = {}) {
    const auto make = GetParam() == "sqp" ? make_sqp : make_slsqp;
    return make(problem.shape)->solve(problem, point, settings);
  }

  static void expect_optimum(const Formulas& problem, const std::vector<double>& start,
                             const std::vector<double>& optimum, double cost) {
    Point point = problem.at(start);
    const Summary summary = solve(problem, point);
    EXPECT_EQ(summary.status, Status::converged);
    EXPECT_NEAR(summary.cost, cost, 1e-6);
    for (int k = 0; k < problem.shape.variables; ++k) {
      EXPECT_NEAR(point.x[k], optimum[k], 2e-4) << k;
    }
  }
};

INSTANTIATE_TEST_SUITE_P(Nlp, BothSolvers, testing::Values("sqp", "slsqp"));

TEST_P(BothSolvers, FollowRosenbrocksValley) { expect_optimum(rosenbrock(), {-1.2, 1}, {1, 1}, 0); }

TEST_P(BothSolvers, SolveProblem14) {
  const double root = std::sqrt(7.0);
  expect_optimum(problem_14(), {2, 2}, {(root - 1) / 2, (root + 1) / 4}, 9 - 2.875 * root);
}

TEST_P(BothSolvers, SolveProblem71) {
  expect_optimum(problem_71(), {1, 5, 5, 1}, {1, 4.7429996, 3.8211500, 1.3794083}, 17.0140173);
}

TEST_P(BothSolvers, SolveAWideProblemFromAFeasibleStart) {
  const double root = std::sqrt(12.0);
  expect_optimum(nearest_in_ball(), {0.5, -0.5}, std::vector(12, 1 / root), std::pow(root - 1, 2));
}

TEST_P(BothSolvers, NeverCallAContradictionSolved) {
  const Formulas problem({.variables = 2, .residuals = 1, .inequalities = 2}, [](const Numbers& x) {
    return Numbers{0, x[1], 1 - x[0] * x[0] - x[1] * x[1], x[0] - 2};
  });
  Point point = problem.at({0.3, 0.3});
  EXPECT_NE(solve(problem, point).status, Status::converged);
}

TEST_P(BothSolvers, NeverCallNanSolved) {
  const Formulas problem({.variables = 1, .residuals = 1}, [](const Numbers& x) {
    return Numbers{0, sqrt(x[0])};
  });
  Point point = problem.at({-1});
  EXPECT_NE(solve(problem, point).status, Status::converged);
}

TEST_P(BothSolvers, LogEachIterationAndStopAtTheLimit) {
  std::vector<int> numbers;
  const IterationLog log = [&](const Iteration& iteration) { numbers.push_back(iteration.number); };
  const Formulas problem = rosenbrock();
  Point point = problem.at({-1.2, 1});
  EXPECT_EQ(solve(problem, point, {.max_iterations = 2, .log = &log}).status,
            Status::out_of_iterations);
  EXPECT_EQ(numbers, (std::vector{1, 2}));
}

TEST(Sqp, AllocatesNothingInASolve) {
  for (const Formulas& problem : {problem_71(), nearest_in_ball()}) {
    const auto solver = make_sqp(problem.shape);
    Point point = problem.at({1, 5, 5, 1});
    const std::size_t before = allocations();
    const Summary summary = solver->solve(problem, point, {});
    EXPECT_EQ(allocations(), before);
    EXPECT_EQ(summary.status, Status::converged);
  }
}

TEST(Judge, AcceptsOnlyTheOptimumAndGivesItsMultipliers) {
  const Formulas problem = problem_14();
  const auto judge = make_judge(problem.shape);
  const double root = std::sqrt(7.0);
  const Verdict feasible = judge->assess(problem, problem.at({0, 0.5}));
  EXPECT_EQ(feasible.violation, 0);
  EXPECT_FALSE(feasible.meets({}));
  EXPECT_FALSE(judge->assess(problem, problem.at({2, 1})).meets({}));
  EXPECT_TRUE(judge->assess(problem, problem.at({(root - 1) / 2, (root + 1) / 4})).meets({}));
  EXPECT_NEAR(judge->multipliers()[3], 1.846591, 1e-5);
  EXPECT_NEAR(judge->multipliers()[4], -1.594491, 1e-5);
}

}  // namespace
}  // namespace ttserve::nlp
