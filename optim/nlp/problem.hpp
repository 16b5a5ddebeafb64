#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

namespace ttserve::nlp {

/// Smaller problems are padded to this many variables, so that one unrolled kernel serves them all.
inline constexpr int small_width = 8;

/// The size of a problem. Its functions are numbered as rows: the plain term of the cost, then the
/// residuals, the inequalities and the equalities.
struct Shape {
  int variables = 0;
  int residuals = 0;
  int inequalities = 0;
  int equalities = 0;
  /// As in multiple shooting: the last so many variables have no bounds, and the last so many
  /// equalities give each in turn from the variables before it. If no more than `small_width`
  /// others remain, `sqp` and the judge take a time linear in this number.
  int lifted = 0;

  static constexpr int plain_cost = 0;
  static constexpr int first_residual = 1;
  [[nodiscard]] int first_inequality() const { return first_residual + residuals; }
  [[nodiscard]] int first_equality() const { return first_inequality() + inequalities; }
  [[nodiscard]] int rows() const { return first_equality() + equalities; }
  [[nodiscard]] int width() const { return std::max(variables, small_width); }

  // Multipliers are numbered as the rows, followed by the lower and the upper bounds.
  [[nodiscard]] int lower_bound(int variable) const { return rows() + variable; }
  [[nodiscard]] int upper_bound(int variable) const { return rows() + width() + variable; }
  [[nodiscard]] int multipliers() const { return rows() + 2 * width(); }
};

/// The variables, with every row's value and gradient there. The padding stays zero.
struct Point {
  explicit Point(const Shape& shape)
      : x(Eigen::VectorXd::Zero(shape.width())),
        values(Eigen::VectorXd::Zero(shape.rows())),
        gradients(Eigen::MatrixXd::Zero(shape.width(), shape.rows())) {}

  Eigen::VectorXd x;
  Eigen::VectorXd values;
  Eigen::MatrixXd gradients;  ///< One column per row.
};

/// The value of an inequality that a problem leaves out. Its gradient must be zero.
inline constexpr double switched_off = 1e30;

/// Minimise  plain(x) + |residuals(x)|²  with  inequalities(x) ≥ 0,  equalities(x) = 0  and
/// lower ≤ x ≤ upper.
class Problem {
 public:
  explicit Problem(const Shape& size);
  virtual ~Problem() = default;

  /// Fills in the values and gradients at `point.x`. What is always zero need not be written.
  virtual void evaluate(Point& point) const = 0;

  /// A cheaper likeness of `evaluate`, good enough far from the solution, if `has_sketch`.
  virtual void sketch(Point& point) const { evaluate(point); }

  [[nodiscard]] double cost(const Point& point) const;

  /// The largest, over all constraints. Solvers never leave the bounds.
  [[nodiscard]] double violation(const Point& point) const;

  const Shape shape;
  Eigen::VectorXd lower;
  Eigen::VectorXd upper;
  Eigen::VectorXd reach;  ///< How far each variable moves before the problem looks different.
  bool has_sketch = false;
  double cost_scale = 1;  ///< Brings the cost's greatest curvature to about 10 to 100.
  /// The variables that each row depends on. A problem with lifted variables must set it.
  std::vector<std::vector<int>> sparsity;

 protected:
  /// Sets `sparsity` to the gradients that `evaluate` writes, which must be the same at all points.
  void find_sparsity();
};

}  // namespace ttserve::nlp
