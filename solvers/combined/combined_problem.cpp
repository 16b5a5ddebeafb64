#include "solvers/combined/combined_problem.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "sim/contact.hpp"

namespace ttserve::combined {

using trajectory::BladeRows;
using trajectory::HitVector;

CombinedProblem::CombinedProblem(const ArmModel& arm, const PlanSetup& setup,
                                 const std::array<int, 3>& nodes)
    : TossedServe(setup, nodes,
                  {.variables_before = 2 * arm.size(),
                   .variables_after = 1,
                   .equalities = BladeRows::count}),
      HitProblem(whole_, arm.size()),
      blade(arm, setup.world.ball, shape.rows() - BladeRows::count),
      joints_(arm.size()),
      solid_(arm.mounted().contact == BladeContact::face),
      max_stretch_(setup.arm.value_or(ArmOptions{}).max_stretch) {
  constexpr double stretch_reach = 0.6;
  write_reach(reach);
  stretch_variable = shape.variables - 1;
  reach[stretch_variable] = stretch_reach;
  lower[stretch_variable] = 1;
}

void CombinedProblem::set_up(const Request& request, const TossChoice& tosses,
                             const ServeMargins& margins) {
  set_up_serve(request, tosses, margins, lower, upper);
  upper[stretch_variable] = max_stretch_;
}

void CombinedProblem::set_up_in_flight(const Request& request, const BallState& at_hit) {
  set_up(request, only_toss(at_hit.position_m, 0));
  upper[stretch_variable] = 1;
  take_ball_in_flight(at_hit);
}

HitVector CombinedProblem::variables_of(const JointVector& q_rad, const JointVector& dq_rad_s,
                                        const serve::Guess& guess, double hit_height_m,
                                        double fall_m, double stretch) {
  HitVector variables(shape.variables);
  variables.head(first_of_serve_) << q_rad, stretch * dq_rad_s;
  give_toss(hit_height_m, fall_m);
  write_start(guess, fall_m, variables);
  variables[stretch_variable] = stretch;
  return variables;
}

void CombinedProblem::evaluate(nlp::Point& point) {
  Eigen::VectorXd& values = point.values;
  if (!point.x.allFinite()) {
    values.setConstant(absent);
    return;
  }
  evaluate_serve(point);
  stretch_ = point.x[stretch_variable];
  launch_to_hit_s = in_flight_ ? 0 : toss_->launch_to_hit_s();
  const World& world = serve_->world();
  struck_.start(world, strike(world, falling_, stroke_));
  closing_m_s = std::abs(stroke_.normal.dot(stroke_.velocity_m_s - falling_.velocity_m_s));

  // The serve's tilts are stereographic: 2 n_x = tilt_x (1 + n_y), and likewise for z.
  const Vec2 tilt = serve_point_.x.segment<2>(serve::variable::tilt_x);
  blade.evaluate({Vec3(2, -tilt[0], 0), Vec3(0, -tilt[1], 2)}, point);
  values.segment<3>(blade.row(BladeRows::position)) -= falling_.position_m;
  values.segment<3>(blade.row(BladeRows::velocity)) -= stretch_ * stroke_.velocity_m_s;
  values.segment<2>(blade.row(BladeRows::tilt)) -= tilt;

  const double sensitivity = std::sqrt(weights.sensitivity);
  const RacketState& racket = blade.racket().state;
  values[row::time_cost] += cost_tuning.per_stretch * stretch_;
  values.segment<3>(row::racket) = racket.angular_velocity_rad_s.cross(racket.normal) *
                                   (sensitivity / (cost_tuning.turning_scale_rad_s * stretch_));
}

void CombinedProblem::differentiate(nlp::Point& point) {
  Eigen::MatrixXd& gradients = point.gradients;
  differentiate_serve(point);
  blade.differentiate(point);
  gradients(height_variable(), blade.row(BladeRows::position + 2)) = -1;
  for (int axis = 0; axis < 3; ++axis) {
    const int own = blade.row(BladeRows::velocity + axis);
    gradients(first_of_serve_ + serve::variable::velocity + axis, own) = -stretch_;
    gradients(stretch_variable, own) = -stroke_.velocity_m_s[axis];
  }
  for (int axis = 0; axis < 2; ++axis) {
    gradients(first_of_serve_ + serve::variable::tilt_x + axis, blade.row(BladeRows::tilt + axis)) =
        -1 - blade.normal().y();
  }
  gradients(stretch_variable, row::time_cost) = cost_tuning.per_stretch;
  differentiate_turning(point);
}

// A joint turns the share of the normal's rate that comes from it and the joints beyond it, and
// moves the normal within the turning of those before it.
void CombinedProblem::differentiate_turning(nlp::Point& point) const {
  const double sensitivity = std::sqrt(weights.sensitivity);
  const double scale = sensitivity / (cost_tuning.turning_scale_rad_s * stretch_);
  const RacketDerivatives& racket = blade.racket();
  Vec3 before_rad_s = Vec3::Zero();
  for (int joint = 0; joint < joints_; ++joint) {
    const Vec3 axis = racket.axes.col(joint);
    const Vec3 turn = racket.normal_by_q.col(joint);
    const Vec3 beyond_rad_s = racket.state.angular_velocity_rad_s - before_rad_s;
    const Vec3 by_q =
        axis.cross(beyond_rad_s.cross(racket.state.normal)) + before_rad_s.cross(turn);
    for (int k = 0; k < 3; ++k) {
      point.gradients(joint, row::racket + k) = scale * by_q[k];
      point.gradients(joints_ + joint, row::racket + k) = scale * turn[k];
      point.gradients(stretch_variable, row::racket + k) =
          -point.values[row::racket + k] / stretch_;
    }
    before_rad_s += point.x[joints_ + joint] * axis;
  }
}

void CombinedProblem::add_curvature(const nlp::Point& /*point*/, const Eigen::VectorXd& slopes,
                                    trajectory::HitMatrix& hessian) {
  add_serve_curvature(slopes, hessian);
  blade.add_curvature(slopes, hessian);
  const auto add_across = [&hessian](int first, int second, double value) {
    hessian(first, second) += value;
    hessian(second, first) += value;
  };
  for (int axis = 0; axis < 3; ++axis) {
    add_across(first_of_serve_ + serve::variable::velocity + axis, stretch_variable,
               -slopes[blade.row(BladeRows::velocity + axis)]);
  }
  for (int axis = 0; axis < 2; ++axis) {
    for (int joint = 0; joint < joints_; ++joint) {
      add_across(first_of_serve_ + serve::variable::tilt_x + axis, joint,
                 -slopes[blade.row(BladeRows::tilt + axis)] * blade.normal_by_q(joint).y());
    }
  }
}

std::optional<Vec3> CombinedProblem::ball_m(double from_hit_s) const {
  const World& world = serve_->world();
  if (from_hit_s > 0) {
    return solid_ ? struck_.position_m(from_hit_s) : std::nullopt;
  }
  return (in_flight_ ? flown(world.ball, falling_, from_hit_s) : toss_->at(from_hit_s)).position_m;
}

// By differences. The tossed ball is taken to feel nothing but gravity.
void CombinedProblem::add_ball_gradient(double from_hit_s, const Vec3& weights_by_axis,
                                        HitVector& gradient) const {
  constexpr double step = 1e-6;
  const World& world = serve_->world();
  const auto place_m = [&](const BallState& falling, const Stroke& stroke, double at_s) {
    const Vec3 drop_m = at_s * at_s / 2 * world.ball.gravity_m_s2 * Vec3::UnitZ();
    return from_hit_s < 0 ? Vec3(falling.position_m + at_s * falling.velocity_m_s - drop_m)
                          : trajectory::struck_ball_m(world, strike(world, falling, stroke), at_s)
                                .value_or(Vec3::Constant(absent));
  };
  if (from_hit_s < 0 && (in_flight_ || from_hit_s < -launch_to_hit_s)) {
    return;
  }
  const Vec3 here_m = place_m(falling_, stroke_, from_hit_s);
  const auto add = [&](int variable, const Vec3& moved_m) {
    gradient[variable] += moved_m.allFinite() ? weights_by_axis.dot(moved_m - here_m) / step : 0;
  };
  add(stretch_variable, place_m(falling_, stroke_, from_hit_s * (1 + step / stretch_)));
  BallState moved = falling_;
  moved.position_m.z() += step;
  add(height_variable(), place_m(moved, stroke_, from_hit_s));
  moved = falling_;
  moved.velocity_m_s.z() -= step * std::sqrt(2 * world.ball.gravity_m_s2);
  add(height_variable() + 1, place_m(moved, stroke_, from_hit_s));
  for (int variable = 0; from_hit_s > 0 && variable < serve::variable::durations; ++variable) {
    probe_.x = serve_point_.x;
    probe_.x[variable] += step;
    add(first_of_serve_ + variable, place_m(falling_, serve_->guess_at(probe_).stroke, from_hit_s));
  }
}

}  // namespace ttserve::combined
