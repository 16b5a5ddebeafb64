#pragma once

#include <optional>
#include <stdexcept>

#include "optim/nlp/problem.hpp"
#include "sim/robot/clearance.hpp"

namespace ttserve::trajectory {

/// Beside the joints' angles and speeds: those of the stroke, the ball's flight and the toss.
inline constexpr int max_other_hit_variables = 14;
inline constexpr int max_hit_variables = 2 * max_joints + max_other_hit_variables;
/// Not over-aligned, which the buffers of std::stable_sort and its like would not honour.
using HitVector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::DontAlign, max_hit_variables, 1>;
using HitMatrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_hit_variables, max_hit_variables>;

/// The small, nonlinear part of a full motion: all that happens at the hit and to the ball. Its
/// variables begin with the joints' angles and speeds at the hit, and its rows are those of an
/// nlp::Shape. Every call is about the point that was evaluated last.
class HitProblem {
 public:
  static constexpr int no_variable = -1;

  HitProblem(const nlp::Shape& size, int joints)
      : shape(checked(size)),
        lower(HitVector::Constant(size.variables, -unbounded)),
        upper(-lower),
        reach(HitVector::Ones(size.variables)) {
    constexpr double angle_reach_rad = 0.5;
    constexpr double speed_reach_rad_s = 4;
    reach.head(joints).setConstant(angle_reach_rad);
    reach.segment(joints, joints).setConstant(speed_reach_rad_s);
  }
  HitProblem(const HitProblem&) = delete;
  HitProblem& operator=(const HitProblem&) = delete;
  virtual ~HitProblem() = default;

  /// Writes the values.
  virtual void evaluate(nlp::Point& point) = 0;
  /// Writes the gradients.
  virtual void differentiate(nlp::Point& point) = 0;
  /// Adds the Hessian of the rows, each times its slope in the Lagrangian.
  virtual void add_curvature(const nlp::Point& point, const Eigen::VectorXd& slopes,
                             HitMatrix& hessian) = 0;

  /// Where the ball is, while the arm must keep clear of it. After the hit, once gone it stays so.
  [[nodiscard]] virtual std::optional<Vec3> ball_m(double from_hit_s) const = 0;
  /// Adds the gradient of `weights` times that position. It may be rough.
  virtual void add_ball_gradient(double /*from_hit_s*/, const Vec3& /*weights*/,
                                 HitVector& /*gradient*/) const {}

  [[nodiscard]] double stretch(const nlp::Point& point) const {
    return stretch_variable == no_variable ? 1 : point.x[stretch_variable];
  }

  const nlp::Shape shape;
  HitVector lower;
  HitVector upper;
  HitVector reach;  ///< How far each variable moves before the problem looks different.
  /// The factor by which the motion is slower than its grid. Speeds are on the grid's time.
  int stretch_variable = no_variable;

  double closing_m_s = 0;  ///< Of the face on the ball.
  double launch_to_hit_s = 0;

 private:
  static const nlp::Shape& checked(const nlp::Shape& size) {
    if (size.variables > max_hit_variables) {
      throw std::length_error("a hit problem has more than max_hit_variables variables");
    }
    return size;
  }
};

}  // namespace ttserve::trajectory
