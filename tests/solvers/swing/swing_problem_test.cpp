#include "solvers/swing/swing_problem.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/arms.hpp"

namespace ttserve {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd random_trajectory(const SwingProblem& problem, Random& random) {
  MatrixXd z(problem.variables(), problem.intervals() + 1);
  for (double& entry : z.reshaped()) {
    entry = random.uniform(0.3, 1.5);
  }
  return z;
}

/// A stage's rows and then, where it is computed, its next state; and their gradients.
struct StageFunctions {
  VectorXd values;
  MatrixXd gradients;
};

StageFunctions functions_at(SwingProblem& problem, const MatrixXd& z, int stage) {
  problem.evaluate_all(z);
  problem.differentiate(z);
  StageFunctions at{problem.row_values(stage), problem.row_gradients(stage)};
  if (!problem.linear_dynamics() && stage < problem.intervals()) {
    at.values.conservativeResize(at.values.size() + problem.states());
    at.gradients.conservativeResize(problem.variables(), at.values.size());
    at.values.tail(problem.states()) = problem.next(stage);
    at.gradients.rightCols(problem.states()) = problem.transition(stage).transpose();
  }
  return at;
}

void expect_exact_derivatives(const ArmOptions& options, int joints, int stage) {
  Random random(3, joints);
  const ArmModel arm(random_arm(joints, random));
  const auto problem = SwingProblem::create(arm, options);
  const MatrixXd z = random_trajectory(*problem, random);
  problem->aim({random.normal3(), {random.direction(), random.normal3()}}, z);
  const StageFunctions at = functions_at(*problem, z, stage);
  const int width = problem->variables();
  const int rows = problem->rows(stage);
  const VectorXd weights = VectorXd::LinSpaced(rows + problem->states(), -2, 3);
  MatrixXd hessian(width, width);
  ASSERT_TRUE(problem->curvature(stage, z, {weights.data(), rows},
                                 {weights.data() + rows, problem->states()},
                                 {hessian.data(), width, width, Eigen::OuterStride<>(width)}));
  for (int variable = 0; variable < width; ++variable) {
    constexpr double nudge = 1e-5;
    MatrixXd moved = z;
    moved(variable, stage) += nudge;
    const StageFunctions above = functions_at(*problem, moved, stage);
    moved(variable, stage) -= 2 * nudge;
    const StageFunctions below = functions_at(*problem, moved, stage);
    const VectorXd slopes = (above.values - below.values) / (2 * nudge);
    const VectorXd bends =
        (above.gradients - below.gradients).lazyProduct(weights.head(at.values.size())) /
        (2 * nudge);
    EXPECT_LT((slopes - at.gradients.row(variable).transpose()).norm(), 1e-7 * at.gradients.norm());
    EXPECT_LT((bends - hessian.col(variable)).norm(), 1e-6 * hessian.norm());
  }
}

TEST(SwingProblem, DynamicsAndTorquesHaveExactDerivatives) {
  for (const int joints : {6, 7}) {
    expect_exact_derivatives({.nodes = 2, .duration_s = 0.02}, joints, 1);
    for (const Integrator integrator :
         {Integrator::rk4, Integrator::euler, Integrator::semi_implicit}) {
      expect_exact_derivatives(
          {.nodes = 2, .duration_s = 0.02, .control = Control::torque, .integrator = integrator},
          joints, 1);
    }
  }
}

TEST(SwingProblem, AllCurvaturesAtOnceAreThoseOfEachStage) {
  Random random(4);
  const ArmModel arm(random_arm(6, random));
  const auto problem =
      SwingProblem::create(arm, {.nodes = 11, .duration_s = 0.1, .control = Control::torque});
  const MatrixXd z = random_trajectory(*problem, random);
  problem->aim({random.normal3(), {random.direction(), random.normal3()}}, z);
  problem->evaluate_all(z);
  problem->differentiate(z);
  const int width = problem->variables();
  const Eigen::OuterStride<> stride(problem->stride());
  const VectorXd multipliers = VectorXd::LinSpaced(problem->quantities(), -2, 3);
  const MatrixXd costates = random_trajectory(*problem, random);
  MatrixXd all = MatrixXd::Zero(problem->stride() * width, z.cols());
  ASSERT_TRUE(problem->all_curvatures(z, multipliers, costates, all));
  for (int stage = 0; stage <= problem->intervals(); ++stage) {
    VectorXd one = VectorXd::Zero(all.rows());
    problem->curvature(stage, z, {&multipliers[problem->row_index(stage)], problem->rows(stage)},
                       {costates.col(stage).data(), problem->states()},
                       {one.data(), width, width, stride});
    EXPECT_TRUE(all.col(stage).isApprox(one, 1e-12)) << stage;
  }
}

TEST(SwingProblem, EveryFormOfTheHitHasExactDerivatives) {
  for (const Terminal terminal : {Terminal::tangent, Terminal::dot, Terminal::cost}) {
    expect_exact_derivatives({.nodes = 2, .terminal = terminal}, 6, 2);
    expect_exact_derivatives({.nodes = 2, .terminal = terminal, .two_sided = false}, 7, 2);
  }
}

/// One step's distance from many small midpoint steps under the same torque.
double step_error(Integrator integrator, double step_s) {
  const ArmModel arm(mounted_kr6());
  const auto problem = SwingProblem::create(
      arm,
      {.nodes = 2, .duration_s = 2 * step_s, .control = Control::torque, .integrator = integrator});
  Random random(5);
  MatrixXd z = random_trajectory(*problem, random);
  z.bottomRows(3) *= 0.01;
  problem->evaluate_all(z);
  JointVector q = z.col(0).head(6);
  JointVector dq = z.col(0).segment(6, 6);
  const JointVector torque = inverse_dynamics(arm, {q, 0 * dq, 0 * dq}) + z.col(0).tail(6);
  constexpr int steps = 2000;
  const double small_s = step_s / steps;
  for (int step = 0; step < steps; ++step) {
    const JointVector middle_dq = dq + small_s / 2 * forward_dynamics(arm, q, dq, torque);
    dq += small_s * forward_dynamics(arm, q + small_s / 2 * dq, middle_dq, torque);
    q += small_s * middle_dq;
  }
  return (problem->next(0).head(6) - q).norm() + (problem->next(0).tail(6) - dq).norm();
}

TEST(SwingProblem, IntegratorsHaveTheirOrder) {
  for (const auto& [integrator, order] :
       {std::pair{Integrator::rk4, 4}, {Integrator::euler, 1}, {Integrator::semi_implicit, 1}}) {
    EXPECT_NEAR(std::log2(step_error(integrator, 0.02) / step_error(integrator, 0.01)), order + 1,
                0.3);
  }
}

}  // namespace
}  // namespace ttserve
