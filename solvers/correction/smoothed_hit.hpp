#pragma once

#include "solvers/trajectory/hit_problem.hpp"

namespace ttserve::trajectory {

/// Another problem's hit, made by an arm that is a constant step off its commands there. The
/// variables are those of the commands.
class SmoothedHit final : public HitProblem {
 public:
  /// The problem must outlive this.
  SmoothedHit(HitProblem& real, int joints)
      : HitProblem(real.shape, joints), real_(real), joints_(joints) {}

  /// Once the real problem is set up. `racket_step_m` is what the step does to the racket.
  void set_up(const JointState& commanded, const JointState& reached, const Vec3& racket_step_m) {
    step_.resize(2 * joints_);
    step_ << reached.q_rad - commanded.q_rad, reached.dq_rad_s - commanded.dq_rad_s;
    racket_step_m_ = racket_step_m;
    lower = real_.lower;
    upper = real_.upper;
    reach = real_.reach;
    stretch_variable = real_.stretch_variable;
  }

  void evaluate(nlp::Point& point) override {
    as_reached(point, [&] { real_.evaluate(point); });
    closing_m_s = real_.closing_m_s;
    launch_to_hit_s = real_.launch_to_hit_s;
  }

  void differentiate(nlp::Point& point) override {
    as_reached(point, [&] { real_.differentiate(point); });
  }

  void add_curvature(const nlp::Point& point, const Eigen::VectorXd& slopes,
                     HitMatrix& hessian) override {
    real_.add_curvature(point, slopes, hessian);
  }

  /// The commands are kept clear of the ball, so it is placed as the real blade sees it.
  [[nodiscard]] std::optional<Vec3> ball_m(double from_hit_s) const override {
    const std::optional<Vec3> real_m = real_.ball_m(from_hit_s);
    return real_m ? std::optional<Vec3>(*real_m - racket_step_m_) : std::nullopt;
  }

  void add_ball_gradient(double from_hit_s, const Vec3& weights,
                         HitVector& gradient) const override {
    real_.add_ball_gradient(from_hit_s, weights, gradient);
  }

 private:
  template <class Work>
  void as_reached(nlp::Point& point, const Work& work) const {
    const HitVector commanded = point.x.head(2 * joints_);
    point.x.head(2 * joints_) += step_;
    work();
    point.x.head(2 * joints_) = commanded;
  }

  HitProblem& real_;
  int joints_;
  HitVector step_;
  Vec3 racket_step_m_ = Vec3::Zero();
};

}  // namespace ttserve::trajectory
