#pragma once

#include <memory>
#include <span>
#include <vector>

#include "optim/nlp/dense_subproblem.hpp"

namespace ttserve::nlp {

/// The subproblem of DenseSubproblem and its solution, in a time linear in the lifted variables, by
/// condensing (Bock and Plitt 1984). The linearised equalities that define those variables give
/// their step as an affine function of the others', which leaves a QP of `small_width` unknowns.
/// Only the step is condensed: the iterates keep their gaps, and those keep their multipliers.
///
/// The Hessian is never formed. It is a diagonal, plus the rows' squared gradients with a weight
/// each, plus the secant term as a list of its updates.
class CondensedSubproblem {
 public:
  static constexpr int width = Eigen::Dynamic;
  using Vector = Eigen::VectorXd;

  explicit CondensedSubproblem(const Shape& shape);

  /// The problem must outlive the calls that follow.
  void restart(const Problem& problem);

  [[nodiscard]] double slope(const Point& point, int row, const Vector& direction) const;
  [[nodiscard]] double squared_size(const Problem& problem, const Point& point, int row) const;
  void add_change(const Point& from, const Point& to, int row, double factor, Vector& sum) const;

  /// The point must stay as it is until the last `solve` of this model.
  void set_gauss_newton(const Point& point);
  void penalise(const Point& /*point*/, int row, double weight) { weights_[row] += weight; }
  void damp(const Problem& problem, double weight);
  void add_to_diagonal(int variable, double weight) { diagonal_[variable] += weight; }
  void add_secant_term() { with_secant_term_ = true; }
  void drop_secant_term(double share) { secant_left_.leftCols(updates_) *= 1 - share; }

  void secant_times(const Vector& vector, Vector& product) const;
  void update_rank_one(double factor, const Vector& a);
  void update_rank_two(const Vector& a, const Vector& b);

  /// False unless the Hessian is positive definite along the defining equalities.
  [[nodiscard]] bool factor();
  [[nodiscard]] bool solve(const Problem& problem, const Point& point, double progress);

  [[nodiscard]] const Vector& step() const { return step_; }
  [[nodiscard]] const Vector& multipliers() const { return multipliers_; }
  [[nodiscard]] std::span<const int> active() const { return active_; }
  [[nodiscard]] double gain(const Point& point) const;

 private:
  using SmallVector = DenseQp<small_width>::Vector;

  [[nodiscard]] int defining_row(int variable) const {
    return small_shape_.rows() + variable - small_shape_.variables;
  }
  void add_gradient(int row, double factor, Vector& sum) const;
  void set_model_slope();
  void expand_multipliers(const Problem& problem);

  Shape shape_;
  Shape small_shape_;
  const Problem* problem_ = nullptr;
  const Point* point_ = nullptr;

  Vector diagonal_;
  Vector weights_;
  bool with_secant_term_ = false;
  Eigen::MatrixXd secant_left_;  ///< Update k is left_k right_kᵀ + right_k left_kᵀ.
  Eigen::MatrixXd secant_right_;
  int updates_ = 0;

  /// The step is basisᵀ · (the small step) + progress · closing.
  Eigen::Matrix<double, small_width, Eigen::Dynamic> basis_;
  Vector closing_;
  Point small_point_;
  DenseQp<small_width> small_qp_;

  Vector step_;
  Vector curved_step_;  ///< The Hessian times `step_`.
  Vector model_slope_;  ///< The model's gradient at `step_`.
  Vector multipliers_;
  std::vector<int> active_;
  double bound_gain_ = 0;  ///< The active bounds' part of the gain.
};

/// Makes a `User` of the subproblem that suits a shape.
template <class Base, template <class Subproblem> class User>
std::unique_ptr<Base> make_for_shape(const Shape& shape) {
  if (shape.width() == small_width) {
    return std::make_unique<User<DenseSubproblem<small_width>>>(shape);
  }
  if (shape.variables - shape.lifted <= small_width) {
    return std::make_unique<User<CondensedSubproblem>>(shape);
  }
  return std::make_unique<User<DenseSubproblem<Eigen::Dynamic>>>(shape);
}

}  // namespace ttserve::nlp
