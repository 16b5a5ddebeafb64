#include "optim/nlp/dense_qp.hpp"

#include <gtest/gtest.h>

#include "sim/random.hpp"

namespace ttserve::nlp {
namespace {

/// Holds bounds for a linearisation that a test writes itself.
class BoundsOnly final : public Problem {
 public:
  using Problem::Problem;
  void evaluate(Point& /*point*/) const override {}
};

// In a convex problem the first-order conditions prove the optimum.
TEST(DenseQp, MeetsTheOptimalityConditionsOfRandomProblems) {
  const Shape shape{.variables = 8, .residuals = 8, .inequalities = 14, .equalities = 2};
  BoundsOnly problem(shape);
  problem.lower.setConstant(-0.4);
  problem.upper.setConstant(0.4);
  DenseQp<small_width> qp(shape);
  for (int seed = 0; seed < 200; ++seed) {
    Random random(seed);
    const auto normal = [&] { return random.normal(); };
    Point point(shape);
    point.gradients = point.gradients.NullaryExpr(8, shape.rows(), normal);
    point.values = 3 * point.values.NullaryExpr(shape.rows(), normal);
    Eigen::VectorXd feasible(8);
    for (double& entry : feasible) {
      entry = random.uniform(-0.4, 0.4);
    }
    for (int row = shape.first_inequality(); row < shape.rows(); ++row) {
      const double room = row < shape.first_equality() ? random.uniform() : 0;
      point.values[row] = room - point.gradients.col(row).dot(feasible);
    }
    qp.set_gauss_newton(point);
    qp.damp(problem, 1e-3);
    ASSERT_TRUE(qp.factor());
    ASSERT_TRUE(qp.solve(problem, point, 1)) << seed;

    const Eigen::VectorXd& multipliers = qp.multipliers();
    DenseQp<small_width>::Vector slope = qp.hessian.lazyProduct(qp.step()) + qp.gradient;
    const auto check = [&](int id, double slack, bool equality) {
      EXPECT_GE(equality ? -std::abs(slack) : std::min(slack, multipliers[id]), -1e-9) << seed;
      EXPECT_NEAR(slack * multipliers[id], 0, 1e-7) << seed;
    };
    for (int row = shape.first_inequality(); row < shape.rows(); ++row) {
      check(row, point.values[row] + point.gradients.col(row).dot(qp.step()),
            row >= shape.first_equality());
      slope -= multipliers[row] * point.gradients.col(row);
    }
    for (int k = 0; k < shape.variables; ++k) {
      check(shape.lower_bound(k), qp.step()[k] + 0.4, false);
      check(shape.upper_bound(k), 0.4 - qp.step()[k], false);
      slope[k] -= multipliers[shape.lower_bound(k)] - multipliers[shape.upper_bound(k)];
    }
    EXPECT_LT(slope.norm(), 1e-7) << seed;
  }
}

TEST(DenseQp, RefusesAnIndefiniteHessian) {
  DenseQp<small_width> qp({.variables = 8});
  qp.hessian.setIdentity();
  qp.hessian(2, 6) = 1.01;
  qp.hessian(6, 2) = 1.01;
  EXPECT_FALSE(qp.factor());
}

}  // namespace
}  // namespace ttserve::nlp
