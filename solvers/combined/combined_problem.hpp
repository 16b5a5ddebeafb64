#pragma once

#include "solvers/combined/tossed_serve.hpp"
#include "solvers/trajectory/blade_rows.hpp"
#include "solvers/trajectory/struck_ball.hpp"

namespace ttserve::combined {

/// A tossed serve and the blade that makes its stroke, as the hit of one full motion. The joints'
/// variables come first, and the motion's stretch last.
class CombinedProblem final : public TossedServe, public trajectory::HitProblem {
 public:
  /// The arm must outlive this. `nodes` are the RK4 steps of the ball's phases.
  CombinedProblem(const ArmModel& arm, const PlanSetup& setup, const std::array<int, 3>& nodes);

  void set_up(const Request& request, const TossChoice& tosses, const ServeMargins& margins = {});
  /// A ball that is already in the air, and a motion whose timing is given.
  void set_up_in_flight(const Request& request, const BallState& at_hit);

  /// The variables of a start. It also chooses the branch of the table's law.
  trajectory::HitVector variables_of(const JointVector& q_rad, const JointVector& dq_rad_s,
                                     const serve::Guess& guess, double hit_height_m, double fall_m,
                                     double stretch);

  void evaluate(nlp::Point& point) override;
  void differentiate(nlp::Point& point) override;
  void add_curvature(const nlp::Point& point, const Eigen::VectorXd& slopes,
                     trajectory::HitMatrix& hessian) override;
  [[nodiscard]] std::optional<Vec3> ball_m(double from_hit_s) const override;
  void add_ball_gradient(double from_hit_s, const Vec3& weights_by_axis,
                         trajectory::HitVector& gradient) const override;

  trajectory::BladeRows blade;

 private:
  void differentiate_turning(nlp::Point& point) const;

  int joints_;
  bool solid_;
  double max_stretch_;
  trajectory::StruckBall struck_;
  double stretch_ = 1;
};

}  // namespace ttserve::combined
