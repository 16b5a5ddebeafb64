#include "optim/nlp/judge.hpp"

#include <cmath>
#include <limits>

#include "optim/nlp/condensed_subproblem.hpp"

namespace ttserve::nlp {
namespace {

template <class Subproblem>
class GaussNewtonJudge final : public Judge {
 public:
  explicit GaussNewtonJudge(const Shape& shape) : qp_(shape) {}

  Verdict assess(const Problem& problem, const Point& point) override {
    // Where the residuals give no curvature, a step of one reach is taken to cost this share.
    constexpr double damping = 0.1;
    const double level = cost_level(problem, problem.cost(point));
    Verdict verdict{problem.violation(point), std::numeric_limits<double>::infinity()};
    qp_.restart(problem);
    qp_.set_gauss_newton(point);
    qp_.damp(problem, damping * level);
    if (std::isfinite(verdict.violation) && qp_.factor() && qp_.solve(problem, point, 1)) {
      verdict.optimality = qp_.gain(point) / level;
    }
    return verdict;
  }

  [[nodiscard]] const Eigen::VectorXd& multipliers() const override { return qp_.multipliers(); }

 private:
  Subproblem qp_;
};

}  // namespace

std::unique_ptr<Judge> make_judge(const Shape& shape) {
  return make_for_shape<Judge, GaussNewtonJudge>(shape);
}

}  // namespace ttserve::nlp
