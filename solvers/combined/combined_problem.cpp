#include "solvers/combined/combined_problem.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "sim/contact.hpp"
#include "solvers/trajectory/struck_ball.hpp"

namespace ttserve::combined {
namespace {

using trajectory::BladeRows;
using trajectory::HitVector;

constexpr double toss_step = 1e-4;
constexpr double curvature_step = 1e-6;

/// Its residuals are then plain errors.
std::unique_ptr<serve::ServeProblem> make_serve(const PlanSetup& setup,
                                                const std::array<int, 3>& nodes) {
  ServeOptions options = setup.serve;
  options.weights = {.racket_speed = 0, .spin = 1, .landing = 1, .time = cost_tuning.per_flight_s};
  options.nodes = nodes;
  return serve::make_single_shooting(setup.world, options, nodes);
}

nlp::Shape combined_shape(int joints, const nlp::Shape& serve, bool with_slack) {
  return {.variables = 2 * joints + serve.variables + (with_slack ? 4 : 3),
          .residuals = row::inequalities - row::spin,
          .inequalities = serve.inequalities + 3,
          .equalities = serve.equalities + BladeRows::count};
}

}  // namespace

serve::Guess guess_of(const ServePlan& plan) {
  const Vec3& times_s = plan.event_times_s;
  return {plan.stroke, {times_s[0], times_s[1] - times_s[0], times_s[2] - times_s[1]}};
}

CombinedProblem::CombinedProblem(const ArmModel& arm, const PlanSetup& setup,
                                 const std::array<int, 3>& nodes)
    : CombinedProblem(arm, setup, make_serve(setup, nodes)) {}

CombinedProblem::CombinedProblem(const ArmModel& arm, const PlanSetup& setup,
                                 std::unique_ptr<serve::ServeProblem> serve)
    : HitProblem(combined_shape(arm.size(), serve->shape, setup.serve.goal_rows), arm.size()),
      blade(arm, setup.world.ball, shape.rows() - BladeRows::count),
      joints_(arm.size()),
      first_of_serve_(2 * joints_),
      solid_(arm.mounted().contact == BladeContact::face),
      launch_height_m_(setup.toss.launch_height_m),
      max_stretch_(setup.arm.value_or(ArmOptions{}).max_stretch),
      serve_(std::move(serve)),
      serve_point_(serve_->shape),
      probe_(serve_point_),
      neighbours_{{{probe_, probe_}, {probe_, probe_}}},
      serve_slopes_(serve_->shape.rows()),
      near_net_scale_(setup.serve.form ? cost_tuning.form_near_net_scale
                                       : cost_tuning.near_net_scale),
      min_toss_time_s_(setup.toss.min_time_s),
      obstacles_(serve::obstacles_to_flight(setup.world, setup.clearances.obstacles)) {
  const Vec3 toss_reach(0.25, 0.5, 0.6);
  stretch_variable = height_variable() + 2;
  reach.segment(first_of_serve_, serve_->shape.variables) = serve_->reach;
  reach.segment<3>(height_variable()) = toss_reach;
  if (has_goal_rows()) {
    constexpr double slack_reach = 5;
    reach[slack_variable()] = slack_reach;
  }
}

void CombinedProblem::take_serve_bounds() {
  serve_->pose(request_);
  lower.segment(first_of_serve_, serve_->shape.variables) = serve_->lower;
  upper.segment(first_of_serve_, serve_->shape.variables) = serve_->upper;
  net_widening_m = 0;
}

void CombinedProblem::set_up(const Request& request, const TossChoice& tosses,
                             const ServeMargins& margins) {
  in_flight_ = false;
  tosses_ = tosses;
  request_ = {.target = request.target(), .margins = margins};
  firm.reset();
  set_up_goals(request.goals);
  take_serve_bounds();
  lower.segment<3>(height_variable()) << tosses.hit_height_m.lowest,
      std::sqrt(tosses.fall_m.lowest), 1;
  upper.segment<3>(height_variable()) << tosses.hit_height_m.highest,
      std::sqrt(tosses.fall_m.highest), max_stretch_;
}

void CombinedProblem::set_up_in_flight(const Request& request, const BallState& at_hit) {
  set_up(request, only_toss(at_hit.position_m, 0));
  upper[stretch_variable] = 1;
  in_flight_ = true;
  form_.reset();
  falling_ = at_hit;
}

HitVector CombinedProblem::variables_of(const JointVector& q_rad, const JointVector& dq_rad_s,
                                        const serve::Guess& guess, double hit_height_m,
                                        double fall_m, double stretch) {
  serve_->start_at(guess, probe_);
  HitVector variables = HitVector::Zero(shape.variables);
  variables.head(stretch_variable + 1) << q_rad, stretch * dq_rad_s, probe_.x, hit_height_m,
      std::sqrt(fall_m), stretch;
  branch = serve::Branch::rolling;
  give_serve(in_flight_ ? falling_ : toss_to(hit_height_m, std::sqrt(fall_m)).at(0));
  serve_->evaluate(probe_);
  if (probe_.values[serve::row::contact_branch] < 0) {
    branch = serve::Branch::sliding;
  }
  if (has_goal_rows()) {
    const auto margins =
        probe_.values.segment(serve::first_goal_row(*serve_), std::ssize(serve::goal_rows()));
    variables[slack_variable()] = std::max(-margins.minCoeff(), 0.0);
  }
  return variables;
}

/// An iterate's apex may still be below the launcher.
TossFlight CombinedProblem::toss_to(double hit_height_m, double root_fall) const {
  const double fall_m = root_fall * root_fall;
  return {serve_->world().ball,
          {std::min(launch_height_m_, hit_height_m + fall_m), fall_m},
          {tosses_.place_m.x(), tosses_.place_m.y(), hit_height_m}};
}

void CombinedProblem::give_serve(const BallState& ball) {
  request_.ball = ball;
  serve_->pose(request_);
  serve_->hold_to(branch);
  serve_->widen_net_margin(net_widening_m);
}

int CombinedProblem::multiplier_of_serve(int id) const {
  const nlp::Shape& of = serve_->shape;
  if (id < of.first_equality()) {
    return id - of.first_inequality() + row::inequalities;
  }
  if (id < of.rows()) {
    return id - of.first_equality() + shape.first_equality();
  }
  return id < of.upper_bound(0) ? shape.lower_bound(first_of_serve_ + id - of.lower_bound(0))
                                : shape.upper_bound(first_of_serve_ + id - of.upper_bound(0));
}

/// Visits a row of the serve's, its row here, and the factor between them.
template <class Visit>
void CombinedProblem::for_each_serve_row(const Visit& visit) const {
  const RequestTolerance& tolerance = serve_->options().tolerance;
  const double per_rps = std::sqrt(weights.spin) / tolerance.spin_rps_for(request_.target.spin_rps);
  visit(serve::row::time_cost, row::time_cost, in_flight_ ? 0.0 : 1.0);
  for (int axis = 0; axis < 3; ++axis) {
    visit(serve::row::spin + axis, row::spin + axis, per_rps);
  }
  for (int axis = 0; axis < 2; ++axis) {
    visit(serve::row::landing + axis, row::landing + axis,
          std::sqrt(weights.landing) / tolerance.landing_m);
  }
  for (int of_serve = serve_->shape.first_inequality(); of_serve < serve_->shape.rows();
       ++of_serve) {
    visit(of_serve, multiplier_of_serve(of_serve), 1.0);
  }
}

Miss CombinedProblem::miss() const {
  const RequestTolerance& tolerance = serve_->options().tolerance;
  return {serve_point_.values.segment<2>(serve::row::landing).norm() / tolerance.landing_m,
          serve_point_.values.segment<3>(serve::row::spin).norm() /
              tolerance.spin_rps_for(request_.target.spin_rps),
          missed_goals(), lob()};
}

double CombinedProblem::miss_cost() const {
  const Miss off = miss();
  return weights.spin * off.spin * off.spin + weights.landing * off.landing * off.landing +
         weights.lob() * off.lob * off.lob +
         weights.goals * slack_ * (slack_ + 2 * cost_tuning.goal_offset);
}

double CombinedProblem::lob() const {
  if (!minds_lobs_) {
    return 0;
  }
  const double flight_s = serve_point_.values[serve::row::time_cost] / cost_tuning.per_flight_s;
  return std::max(flight_s - cost_tuning.usual_flight_s, 0.0) / cost_tuning.lob_scale_s;
}

void CombinedProblem::evaluate(nlp::Point& point) {
  Eigen::VectorXd& values = point.values;
  if (!point.x.allFinite()) {
    values.setConstant(absent);
    return;
  }
  const double height_m = point.x[height_variable()];
  root_fall_ = point.x[height_variable() + 1];
  stretch_ = point.x[stretch_variable];
  launch_to_hit_s = 0;
  max_ball_speed_m_s = 0;
  if (!in_flight_) {
    toss_ = toss_to(height_m, root_fall_);
    falling_ = toss_->at(0);
    launch_to_hit_s = toss_->launch_to_hit_s();
    max_ball_speed_m_s = toss_->launch_speed_m_s();
  }
  give_serve(falling_);
  serve_point_.x = point.x.segment(first_of_serve_, serve_->shape.variables);
  serve_->evaluate(serve_point_);
  for_each_serve_row([&](int of_serve, int own, double factor) {
    values[own] = factor * serve_point_.values[of_serve];
  });
  const World& world = serve_->world();
  stroke_ = guess().stroke;
  struck_ = strike(world, falling_, stroke_);
  closing_m_s = std::abs(stroke_.normal.dot(stroke_.velocity_m_s - falling_.velocity_m_s));
  max_ball_speed_m_s =
      std::max({max_ball_speed_m_s, trajectory::top_speed_m_s(world.ball, falling_),
                trajectory::top_speed_m_s(world.ball, struck_)});

  // The serve's tilts are stereographic: 2 n_x = tilt_x (1 + n_y), and likewise for z.
  tilt_ = serve_point_.x.segment<2>(serve::variable::tilt_x);
  blade.evaluate({Vec3(2, -tilt_[0], 0), Vec3(0, -tilt_[1], 2)}, point);
  values.segment<3>(blade.row(BladeRows::position)) -= falling_.position_m;
  values.segment<3>(blade.row(BladeRows::velocity)) -= stretch_ * stroke_.velocity_m_s;
  values.segment<2>(blade.row(BladeRows::tilt)) -= tilt_;

  const double sensitivity = std::sqrt(weights.sensitivity);
  const RacketState& racket = blade.racket().state;
  values[row::time_cost] += cost_tuning.per_stretch * stretch_;
  values.segment<3>(row::turning) = racket.angular_velocity_rad_s.cross(racket.normal) *
                                    (sensitivity / (cost_tuning.turning_scale_rad_s * stretch_));
  values[row::falling] = sensitivity * root_fall_ / cost_tuning.root_fall_scale;
  values[row::near_net] = sensitivity * near_net_scale_ * net_nearness();
  values[row::lob] = std::sqrt(weights.lob()) * lob();
  const double apex_m = height_m + fall_m();
  values[lowest_apex_row()] = std::min(apex_m - tosses_.apex_m.lowest, nlp::switched_off);
  values[lowest_apex_row() + 1] = std::min(tosses_.apex_m.highest - apex_m, nlp::switched_off);
  values[toss_time_row()] =
      minds_toss_time() ? launch_to_hit_s - min_toss_time_s_ : nlp::switched_off;
  evaluate_goals(point);
  evaluate_form(point);
}

void CombinedProblem::differentiate(nlp::Point& point) {
  Eigen::MatrixXd& gradients = point.gradients;
  for_each_serve_row([&](int of_serve, int own, double factor) {
    gradients.col(own).segment<nlp::small_width>(first_of_serve_) =
        factor * serve_point_.gradients.col(of_serve).head<nlp::small_width>();
  });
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
  differentiate_toss(point);
  differentiate_sensitivity(point);
  differentiate_goals(point);
  differentiate_form(point);
}

// The serve problem takes its ball as given, so these two are central differences.
void CombinedProblem::differentiate_toss(nlp::Point& point) {
  for (int which = 0; which < 2; ++which) {
    const int variable = height_variable() + which;
    Neighbours& beside = neighbours_[which];
    double longer_s = 0;
    for (nlp::Point* side : {&beside.below, &beside.above}) {
      if (is_free(variable)) {
        const Vec2 moved = Vec2(hit_point_m().z(), root_fall_) +
                           Vec2::Unit(which) * (side == &beside.above ? toss_step : -toss_step);
        const TossFlight toss = toss_to(moved[0], moved[1]);
        longer_s = toss.launch_to_hit_s() - longer_s;
        give_serve(toss.at(0));
        side->x = serve_point_.x;
        serve_->evaluate(*side);
      }
    }
    for_each_serve_row([&](int of_serve, int own, double factor) {
      const double rise = beside.above.values[of_serve] - beside.below.values[of_serve];
      point.gradients(variable, own) = is_free(variable) ? factor * rise / (2 * toss_step) : 0;
    });
    point.gradients(variable, toss_time_row()) = minds_toss_time() ? longer_s / (2 * toss_step) : 0;
    const double of_apex =
        std::isfinite(tosses_.apex_m.lowest) ? (which == 0 ? 1 : 2 * root_fall_) : 0;
    point.gradients(variable, lowest_apex_row()) = of_apex;
    point.gradients(variable, lowest_apex_row() + 1) = -of_apex;
  }
  give_serve(falling_);
}

// A joint turns the share of the normal's rate that comes from it and the joints beyond it, and
// moves the normal within the turning of those before it.
void CombinedProblem::differentiate_sensitivity(nlp::Point& point) const {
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
      point.gradients(joint, row::turning + k) = scale * by_q[k];
      point.gradients(joints_ + joint, row::turning + k) = scale * turn[k];
      point.gradients(stretch_variable, row::turning + k) =
          -point.values[row::turning + k] / stretch_;
    }
    before_rad_s += point.x[joints_ + joint] * axis;
  }
  point.gradients(height_variable() + 1, row::falling) = sensitivity / cost_tuning.root_fall_scale;
  const double fading = serve_slack(serve::row::net_clearance) > 0 ? net_nearness() : 1;
  point.gradients.col(row::near_net) =
      point.gradients.col(multiplier_of_serve(serve::row::net_clearance)) *
      (-sensitivity * near_net_scale_ * fading / cost_tuning.net_room_m);
  point.gradients.col(row::lob)
      .segment<3>(first_of_serve_ + serve::variable::durations)
      .setConstant(lob() > 0 ? std::sqrt(weights.lob()) / cost_tuning.lob_scale_s : 0);
}

double CombinedProblem::net_nearness() const {
  const double room = serve_slack(serve::row::net_clearance) / cost_tuning.net_room_m;
  return room > 0 ? std::exp(-room) : 1 - room;
}

// The serve's part is the difference of its exact gradients, on the sketch of its flight.
void CombinedProblem::add_curvature(const nlp::Point& /*point*/, const Eigen::VectorXd& slopes,
                                    trajectory::HitMatrix& hessian) {
  constexpr int width = nlp::small_width;
  using ServeVector = Eigen::Matrix<double, width, 1>;
  serve_slopes_.setZero();
  for_each_serve_row([&](int of_serve, int own, double factor) {
    const bool counts = serve_point_.values[of_serve] < nlp::switched_off;
    serve_slopes_[of_serve] = counts ? factor * slopes[own] : 0;
  });
  serve_slopes_[serve::row::net_clearance] -=
      slopes[row::near_net] * std::sqrt(weights.sensitivity) * near_net_scale_ *
      std::min(net_nearness(), 1.0) / cost_tuning.net_room_m;
  add_form_slopes(slopes);
  const auto pull_at = [this](const nlp::Point& at) -> ServeVector {
    return at.gradients.topRows<width>().lazyProduct(serve_slopes_);
  };
  probe_.x = serve_point_.x;
  serve_->sketch(probe_);
  const ServeVector pull = pull_at(probe_);
  for (int variable = 0; variable < width; ++variable) {
    probe_.x = serve_point_.x;
    probe_.x[variable] += curvature_step;
    serve_->sketch(probe_);
    const ServeVector half = (pull_at(probe_) - pull) / (2 * curvature_step);
    hessian.block<width, 1>(first_of_serve_, first_of_serve_ + variable) += half;
    hessian.block<1, width>(first_of_serve_ + variable, first_of_serve_) += half.transpose();
  }
  for (int which = 0; which < 2; ++which) {
    if (const int variable = height_variable() + which; is_free(variable)) {
      const auto& [below, above] = neighbours_[which];
      const ServeVector across = (pull_at(above) - pull_at(below)) / (2 * toss_step);
      hessian.block<width, 1>(first_of_serve_, variable) += across;
      hessian.block<1, width>(variable, first_of_serve_) += across.transpose();
      hessian(variable, variable) +=
          serve_slopes_.dot(above.values + below.values - 2 * serve_point_.values) /
          (toss_step * toss_step);
    }
  }
  const int fall = height_variable() + 1;
  hessian(fall, fall) += 2 * (slopes[lowest_apex_row()] - slopes[lowest_apex_row() + 1]);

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
    return solid_ ? trajectory::struck_ball_m(world, struck_, from_hit_s) : std::nullopt;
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
