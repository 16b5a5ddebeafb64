#pragma once

#include "solvers/trajectory/blade_rows.hpp"
#include "solvers/trajectory/struck_ball.hpp"
#include "task/arm_plan.hpp"

namespace ttserve {

/// The hit of the two-stage planner: the stroke is known, and the joints must make it.
class GivenStroke final : public trajectory::HitProblem {
 public:
  /// The arm must outlive this.
  GivenStroke(const ArmModel& arm, const Ball& ball);

  /// The surroundings must outlive the solves.
  void set_up(const Hit& hit, const Surroundings& surroundings);

  /// The face that looks along the stroke's normal in this pose, if there is a choice.
  void choose_face(const JointVector& q_rad, bool two_sided);

  /// Whether the face that was chosen looks at the ball, at the point that was evaluated last.
  [[nodiscard]] bool faces_ball() const { return blade_.normal().dot(hit_.stroke.normal) > 0; }

  void evaluate(nlp::Point& point) override;
  void differentiate(nlp::Point& point) override { blade_.differentiate(point); }
  void add_curvature(const nlp::Point& /*point*/, const Eigen::VectorXd& slopes,
                     trajectory::HitMatrix& hessian) override {
    blade_.add_curvature(slopes, hessian);
  }
  [[nodiscard]] std::optional<Vec3> ball_m(double from_hit_s) const override;

 private:
  bool solid_;
  trajectory::BladeRows blade_;
  Hit hit_;
  const Surroundings* surroundings_ = nullptr;
  trajectory::StruckBall struck_;
};

}  // namespace ttserve
