#include "optim/stagewise/riccati.hpp"

#include <gtest/gtest.h>

#include <Eigen/LU>

#include "sim/random.hpp"

namespace ttserve {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A quadratic model of random numbers, with its Newton system written out densely.
class RandomModel : public StagewiseProblem {
 public:
  RandomModel(int states, int controls)
      : StagewiseProblem({.states = states, .controls = controls, .rows = {2, 0, 5, 1, 3}}),
        riccati(*this),
        weights(VectorXd::Zero(quantities())),
        gradient(weights),
        defects(MatrixXd::Zero(riccati.state_stride(), intervals() + 1)) {
    for (int stage = 0; stage <= intervals(); ++stage) {
      weights.segment(variable_index(stage), variables()) = 2 + draw(variables(), 1).array();
      gradient.segment(variable_index(stage), variables()) = draw(variables(), 1);
      weights.segment(row_index(stage), rows(stage)) = 2 + draw(rows(stage), 1).array();
      gradient.segment(row_index(stage), rows(stage)) = draw(rows(stage), 1);
      row_gradients(stage) = draw(variables(), rows(stage));
      const MatrixXd half = 0.05 * draw(variables(), variables());
      curvatures.emplace_back(half + half.transpose());
      if (stage < intervals()) {
        transition(stage) = draw(states, variables()).cwiseMax(0);
        defects.col(stage).head(states) = draw(states, 1);
      }
    }
    transition(2) = transition(1);
    riccati.read_transitions();
    riccati.read_curvature({}, weights, defects);
  }

  void evaluate(const MatrixXd& /*z*/) override {}
  void differentiate(const MatrixXd& /*z*/) override {}
  bool curvature(int stage, const MatrixXd& /*z*/, ConstVectorView /*multipliers*/,
                 ConstVectorView /*costate*/, MatrixView hessian) override {
    hessian = curvatures[stage];
    return true;
  }

  /// The step of every quantity, and the multipliers of the dynamics.
  std::pair<VectorXd, MatrixXd> solve_densely(double share) {
    const int width = variables();
    const int unknowns = width * (intervals() + 1);
    const int constraints = states() * (intervals() + 1) + controls();
    MatrixXd to_quantities = MatrixXd::Zero(quantities(), unknowns);
    MatrixXd system = MatrixXd::Zero(unknowns + constraints, unknowns + constraints);
    VectorXd right = VectorXd::Zero(unknowns + constraints);
    for (int stage = 0; stage <= intervals(); ++stage) {
      const int first = stage * width;
      const int arrival = unknowns + stage * states();
      to_quantities.block(variable_index(stage), first, width, width).setIdentity();
      to_quantities.block(row_index(stage), first, rows(stage), width) =
          row_gradients(stage).transpose();
      system.block(first, first, width, width) = share * curvatures[stage];
      system.block(arrival, first, states(), states()).diagonal().setConstant(-1);
      if (stage > 0) {
        system.block(arrival, first - width, states(), width) = transition(stage - 1);
        right.segment(arrival, states()) = -defects.col(stage - 1).head(states());
      }
    }
    system.block(system.rows() - controls(), unknowns - controls(), controls(), controls())
        .setIdentity();
    system.topRightCorner(unknowns, constraints) =
        system.bottomLeftCorner(constraints, unknowns).transpose();
    const MatrixXd weighted = weights.asDiagonal() * to_quantities;
    system.topLeftCorner(unknowns, unknowns) += to_quantities.transpose().lazyProduct(weighted);
    right.head(unknowns) = -to_quantities.transpose().lazyProduct(gradient);
    const VectorXd answer = system.partialPivLu().solve(right);
    return {to_quantities.lazyProduct(answer.head(unknowns)),
            Eigen::Map<const MatrixXd>(answer.data() + unknowns + states(), states(), intervals())};
  }

  Riccati riccati;
  VectorXd weights;
  VectorXd gradient;
  MatrixXd defects;
  std::vector<MatrixXd> curvatures;

 private:
  MatrixXd draw(int height, int width) {
    MatrixXd numbers(height, width);
    for (double& number : numbers.reshaped()) {
      number = random_.uniform(-1, 1);
    }
    return numbers;
  }

  Random random_{7};
};

TEST(Riccati, AgreesWithADenseSolveAtEveryWidth) {
  for (const auto& [states, controls] :
       {std::pair{1, 1}, {3, 4}, {9, 2}, {5, 9}, {12, 6}, {14, 7}, {21, 7}, {29, 3}}) {
    SCOPED_TRACE(states);
    RandomModel model(states, controls);
    const auto [expected_step, expected_costates] = model.solve_densely(0.5);
    VectorXd step = VectorXd::Ones(model.quantities());
    ASSERT_TRUE(model.riccati.factor(model.weights, 0.5));
    model.riccati.solve(model.gradient, &model.defects, step);
    EXPECT_LT((step - expected_step).cwiseAbs().maxCoeff(), 1e-9);

    // The model's gradient at its minimum is cancelled by the multipliers of the dynamics.
    VectorXd gradient = model.gradient + model.weights.cwiseProduct(step);
    model.riccati.add_curvature_times(step, gradient);
    MatrixXd costates = model.defects;
    EXPECT_LT(model.riccati.reduce(gradient, costates), 1e-7);
    EXPECT_LT((costates.topLeftCorner(states, model.intervals()) - expected_costates)
                  .cwiseAbs()
                  .maxCoeff(),
              1e-7);
    EXPECT_GT(model.riccati.reduce(model.gradient, costates), 0.01);
  }
}

TEST(Riccati, RefusesAModelWithoutAMinimum) {
  RandomModel model(4, 2);
  model.curvatures[2](5, 5) = -1e3;
  model.riccati.read_curvature({}, model.weights, model.defects);
  EXPECT_FALSE(model.riccati.factor(model.weights, 1));
  EXPECT_TRUE(model.riccati.factor(model.weights, 0));
}

}  // namespace
}  // namespace ttserve
