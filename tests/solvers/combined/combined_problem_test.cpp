#include "solvers/combined/combined_problem.hpp"

#include "sim/random.hpp"
#include "tests/solvers/combined/match_cell.hpp"

namespace ttserve::combined {
namespace {

/// With goals, the start is in poor form too.
PlanSetup setup_for_derivatives(bool with_goals) {
  PlanSetup setup = match_with({"serve.max_height_m=0.5"});
  if (with_goals) {
    setup.serve.goal_rows = true;
    setup.serve.spin_frame = SpinFrame::flight;
    setup.serve.form = GoodForm{.max_height_m = 0.05, .max_apex_m = 0.3, .min_racket_speed_m_s = 5};
    setup.toss.min_time_s = 0.3;
  }
  return setup;
}

class CombinedDerivatives : public testing::TestWithParam<bool> {
 protected:
  CombinedDerivatives() {
    const Goals goals{{"max_time_s", 0.6},
                      {"min_speed_m_s", 5.0},
                      {"max_height_m", 0.3},
                      {"max_net_clearance_m", 0.05},
                      {"length", "short"}};
    problem.set_up({cross_topspin.landing_m, cross_topspin.spin_rps, GetParam() ? goals : Goals{}},
                   toss_choice_of(setup));
    problem.blade.touch_with(true);
    problem.weights = {.landing = 3, .spin = 2, .goals = 4, .sensitivity = 1.5};
    Random random(2);
    const JointVector dq_rad_s = JointVector::NullaryExpr(6, [&] { return random.normal(); });
    const Stroke stroke{Vec3(-0.2, 0.9, -0.1).normalized(), {-1, 2.5, 1}};
    point.x = problem.variables_of(setup.robot.home_rad, dq_rad_s, {stroke, {0.45, 0.4, 0.4}}, 0.3,
                                   0.2, 1.4);
  }

  nlp::Point at(int variable, double step) {
    nlp::Point moved = point;
    moved.x[variable] += step;
    problem.evaluate(moved);
    problem.differentiate(moved);
    return moved;
  }

  PlanSetup setup = setup_for_derivatives(GetParam());
  ArmModel arm{setup.robot};
  CombinedProblem problem{arm, setup, serve::sketch_nodes};
  nlp::Point point{problem.shape};
};

INSTANTIATE_TEST_SUITE_P(WithAndWithoutGoals, CombinedDerivatives, testing::Bool());

TEST_P(CombinedDerivatives, GradientsAreThoseOfDifferences) {
  const nlp::Point here = at(0, 0);
  for (int variable = 0; variable < problem.shape.variables; ++variable) {
    const Eigen::VectorXd slopes = (at(variable, 1e-6).values - at(variable, -1e-6).values) / 2e-6;
    for (int row = 0; row < problem.shape.rows(); ++row) {
      ASSERT_NEAR(here.gradients(variable, row), slopes[row], 1e-5 * (1 + std::abs(slopes[row])))
          << "row " << row << " by " << variable;
    }
  }
}

TEST_P(CombinedDerivatives, TheConstraintsCurvatureIsThatOfDifferences) {
  const nlp::Shape& shape = problem.shape;
  Random random(3);
  Eigen::VectorXd slopes =
      Eigen::VectorXd::NullaryExpr(shape.rows(), [&] { return random.normal(); });
  slopes.head(shape.first_inequality()).setZero();
  trajectory::HitMatrix hessian = trajectory::HitMatrix::Zero(shape.variables, shape.variables);
  problem.add_curvature(at(0, 0), slopes, hessian);
  slopes[problem.toss_time_row()] = 0;  // Its curvature is slight, and left out.
  const int height = problem.height_variable();
  for (int variable = 0; variable < shape.variables; ++variable) {
    const Eigen::MatrixXd change = at(variable, 1e-3).gradients - at(variable, -1e-3).gradients;
    const Eigen::VectorXd column = change.lazyProduct(slopes) / 2e-3;
    for (int other = 0; other < shape.variables; ++other) {
      const bool left_out = std::minmax(variable, other) == std::minmax(height, height + 1);
      ASSERT_TRUE(left_out || std::abs(hessian(other, variable) - column[other]) <
                                  1e-3 * (1 + std::abs(column[other])))
          << other << ", " << variable << ": " << hessian(other, variable) << " for "
          << column[other];
    }
  }
}

}  // namespace
}  // namespace ttserve::combined
