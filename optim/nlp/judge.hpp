#pragma once

#include <cmath>
#include <memory>

#include "optim/nlp/solver.hpp"

namespace ttserve::nlp {

struct Verdict {
  double violation = 0;
  double optimality = 0;

  [[nodiscard]] bool meets(const Tolerances& tolerances) const {
    return violation <= tolerances.violation && optimality <= tolerances.optimality;
  }
};

/// Measures how near a point is to a solution, from that point's values and gradients alone: by
/// what a Gauss-Newton step within the linearised constraints would gain.
class Judge {
 public:
  virtual ~Judge() = default;

  virtual Verdict assess(const Problem& problem, const Point& point) = 0;

  /// The cost per unit of each constraint at the point assessed last, numbered as Shape says.
  [[nodiscard]] virtual const Eigen::VectorXd& multipliers() const = 0;
};

std::unique_ptr<Judge> make_judge(const Shape& shape);

/// What optimality is relative to: the cost, with a floor for a cost that can reach zero.
inline double cost_level(const Problem& problem, double cost) {
  constexpr double scaled_floor = 1e-5;
  return std::abs(cost) + scaled_floor / problem.cost_scale;
}

}  // namespace ttserve::nlp
