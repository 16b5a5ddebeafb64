#include "solvers/swing/free_swing.hpp"

#include "optim/stagewise/stagewise_solver.hpp"
#include "solvers/swing/scheme.hpp"

namespace ttserve {
namespace {

class OneFreeJoint : public StagewiseProblem {
 public:
  explicit OneFreeJoint(const ArmOptions& options)
      : StagewiseProblem({.states = 2, .controls = 1, .rows = std::vector(options.nodes + 1, 0)}) {
    write_double_integrator(options, *this);
    for (int stage = 0; stage < intervals(); ++stage) {
      variable_terms(stage).weight << options.weights.state, options.weights.state,
          options.weights.control;
    }
  }

  /// The best swing to an end state, and its cost.
  double solve(const Vec2& end, Eigen::MatrixXd& z) {
    Terms terms = variable_terms(intervals());
    terms.lower.head<2>() = end;
    terms.upper.head<2>() = end;
    StagewisePoint point(*this);
    const double least = StagewiseSolver(*this, {.tolerance = 1e-11}).solve(point).cost;
    z = point.z;
    return least;
  }

  void evaluate(const Eigen::MatrixXd& /*z*/) override {}
  void differentiate(const Eigen::MatrixXd& /*z*/) override {}
  bool curvature(int /*stage*/, const Eigen::MatrixXd& /*z*/, ConstVectorView /*multipliers*/,
                 ConstVectorView /*costate*/, MatrixView /*hessian*/) override {
    return false;
  }
};

}  // namespace

FreeSwing::FreeSwing(const ArmOptions& options) {
  OneFreeJoint joint(options);
  const double of_both = joint.solve({1, 1}, to_angle_);
  effort_.angle = joint.solve({1, 0}, to_angle_);
  effort_.speed = joint.solve({0, 1}, to_speed_);
  effort_.coupling = (of_both - effort_.angle - effort_.speed) / 2;
}

void FreeSwing::bend(Motion& motion, const JointVector& q_rad, const JointVector& dq_rad_s) const {
  const JointVector angle_rad = q_rad - motion.q_rad.rightCols<1>();
  const JointVector speed_rad_s = dq_rad_s - motion.dq_rad_s.rightCols<1>();
  int order = 0;
  for (Eigen::MatrixXd* part : {&motion.q_rad, &motion.dq_rad_s, &motion.ddq_rad_s2}) {
    for (int joint = 0; joint < part->rows(); ++joint) {
      part->row(joint) +=
          (angle_rad[joint] * to_angle_.row(order) + speed_rad_s[joint] * to_speed_.row(order))
              .head(part->cols());
    }
    ++order;
  }
}

}  // namespace ttserve
