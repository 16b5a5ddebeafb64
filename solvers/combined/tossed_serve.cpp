#include "solvers/combined/tossed_serve.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve::combined {
namespace {

// The steps of differences: of values, of gradients, and of values twice.
constexpr double gradient_step = 1e-7;
constexpr double curvature_step = 1e-6;
constexpr double second_difference_step = 1e-4;
/// The serve's curvature changes slowly, so it is kept while no variable moves this share of its
/// reach.
constexpr double curvature_kept_share = 0.1;
const Vec2 toss_reach(0.25, 0.5);

/// Its residuals are then plain errors.
std::unique_ptr<serve::ServeProblem> make_serve(const PlanSetup& setup,
                                                const std::array<int, 3>& nodes) {
  ServeOptions options = setup.serve;
  options.weights = {.racket_speed = 0, .spin = 1, .landing = 1, .time = cost_tuning.per_flight_s};
  options.nodes = nodes;
  return serve::make_single_shooting(setup.world, options, nodes);
}

}  // namespace

TossedServe::TossedServe(const PlanSetup& setup, const std::array<int, 3>& nodes,
                         const Surplus& surplus)
    : first_of_serve_(surplus.variables_before),
      serve_(make_serve(setup, nodes)),
      whole_{.variables = height_variable() + (has_goal_rows() ? 3 : 2) + surplus.variables_after,
             .residuals = row::inequalities - row::spin,
             .inequalities = serve_->shape.inequalities + 3,
             .equalities = serve_->shape.equalities + surplus.equalities},
      serve_point_(serve_->shape),
      probe_(serve_point_),
      launch_height_m_(setup.toss.launch_height_m),
      near_net_scale_(setup.serve.form ? cost_tuning.form_near_net_scale
                                       : cost_tuning.near_net_scale),
      min_toss_time_s_(setup.toss.min_time_s),
      obstacles_(serve::obstacles_to_flight(setup.world, setup.clearances.obstacles)),
      curvatures_(serve_->shape.rows()),
      centre_(probe_),
      serve_slopes_(serve_->shape.rows()) {}

void TossedServe::write_reach(Variables reach) const {
  constexpr double slack_reach = 5;
  reach.segment(first_of_serve_, serve_->shape.variables) = serve_->reach;
  reach.segment<2>(height_variable()) = toss_reach;
  if (has_goal_rows()) {
    reach[slack_variable()] = slack_reach;
  }
}

void TossedServe::set_up_serve(const Request& request, const TossChoice& tosses,
                               const ServeMargins& margins, Variables lower, Variables upper) {
  in_flight_ = false;
  tosses_ = tosses;
  request_ = {.target = request.target(), .margins = margins};
  firm.reset();
  forget_curvature();
  net_widening_m = 0;
  set_up_goals(request.goals);
  serve_->pose(request_);
  lower.segment(first_of_serve_, serve_->shape.variables) = serve_->lower;
  upper.segment(first_of_serve_, serve_->shape.variables) = serve_->upper;
  const int height = height_variable();
  lower.segment<2>(height) << tosses.hit_height_m.lowest, std::sqrt(tosses.fall_m.lowest);
  upper.segment<2>(height) << tosses.hit_height_m.highest, std::sqrt(tosses.fall_m.highest);
  is_free_ = {lower[height] < upper[height], lower[height + 1] < upper[height + 1]};
  if (has_goal_rows()) {
    lower[slack_variable()] = 0;
    upper[slack_variable()] = request_.goals.empty() ? 0 : unbounded;
  }
}

void TossedServe::take_ball_in_flight(const BallState& at_hit) {
  in_flight_ = true;
  form_.reset();
  falling_ = at_hit;
}

void TossedServe::give_toss(double hit_height_m, double fall_m) {
  give_serve(in_flight_ ? falling_ : toss_to(hit_height_m, std::sqrt(fall_m)).at(0));
}

void TossedServe::write_start(const serve::Guess& guess, double fall_m, Variables variables) {
  serve_->start_at(guess, probe_);
  variables.segment(first_of_serve_, serve_->shape.variables + 2) << probe_.x,
      request_.ball.position_m.z(), std::sqrt(fall_m);
  serve_->hold_to(serve::Branch::rolling);
  serve_->evaluate(probe_);
  branch = probe_.values[serve::row::contact_branch] < 0 ? serve::Branch::sliding
                                                         : serve::Branch::rolling;
  if (has_goal_rows()) {
    const auto margins =
        probe_.values.segment(serve::first_goal_row(*serve_), std::ssize(serve::goal_rows()));
    variables[slack_variable()] = std::max(-margins.minCoeff(), 0.0);
  }
}

/// An iterate's apex may still be below the launcher.
TossFlight TossedServe::toss_to(double hit_height_m, double root_fall) const {
  const double fall_m = root_fall * root_fall;
  return {serve_->world().ball,
          {std::min(launch_height_m_, hit_height_m + fall_m), fall_m},
          {tosses_.place_m.x(), tosses_.place_m.y(), hit_height_m}};
}

void TossedServe::give_serve(const BallState& ball) {
  request_.ball = ball;
  serve_->pose(request_);
  serve_->hold_to(branch);
  serve_->widen_net_margin(net_widening_m);
}

int TossedServe::multiplier_of_serve(int id) const {
  const nlp::Shape& of = serve_->shape;
  if (id < of.first_equality()) {
    return id - of.first_inequality() + row::inequalities;
  }
  if (id < of.rows()) {
    return id - of.first_equality() + whole_.first_equality();
  }
  return id < of.upper_bound(0) ? whole_.lower_bound(first_of_serve_ + id - of.lower_bound(0))
                                : whole_.upper_bound(first_of_serve_ + id - of.upper_bound(0));
}

/// Visits a row of the serve's, its row here, and the factor between them.
template <class Visit>
void TossedServe::for_each_serve_row(const Visit& visit) const {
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

Miss TossedServe::miss() const {
  const RequestTolerance& tolerance = serve_->options().tolerance;
  return {serve_point_.values.segment<2>(serve::row::landing).norm() / tolerance.landing_m,
          serve_point_.values.segment<3>(serve::row::spin).norm() /
              tolerance.spin_rps_for(request_.target.spin_rps),
          missed_goals(), lob()};
}

double TossedServe::miss_cost() const {
  const Miss off = miss();
  return weights.spin * off.spin * off.spin + weights.landing * off.landing * off.landing +
         weights.lob() * off.lob * off.lob +
         weights.goals * slack_ * (slack_ + 2 * cost_tuning.goal_offset);
}

double TossedServe::lob() const {
  if (!minds_lobs_) {
    return 0;
  }
  const double flight_s = serve_point_.values[serve::row::time_cost] / cost_tuning.per_flight_s;
  return std::max(flight_s - cost_tuning.usual_flight_s, 0.0) / cost_tuning.lob_scale_s;
}

void TossedServe::evaluate_serve(nlp::Point& point) {
  Eigen::VectorXd& values = point.values;
  const double height_m = point.x[height_variable()];
  root_fall_ = point.x[height_variable() + 1];
  if (!in_flight_) {
    toss_ = toss_to(height_m, root_fall_);
    falling_ = toss_->at(0);
  }
  give_serve(falling_);
  serve_point_.x = point.x.segment(first_of_serve_, serve_->shape.variables);
  serve_->evaluate(serve_point_);
  for_each_serve_row([&](int of_serve, int own, double factor) {
    values[own] = factor * serve_point_.values[of_serve];
  });
  stroke_ = guess().stroke;
  const double sensitivity = std::sqrt(weights.sensitivity);
  values[row::falling] = sensitivity * root_fall_ / cost_tuning.root_fall_scale;
  values[row::near_net] = sensitivity * near_net_scale_ * net_nearness();
  values[row::lob] = std::sqrt(weights.lob()) * lob();
  const double apex_m = height_m + fall_m();
  values[lowest_apex_row()] = std::min(apex_m - tosses_.apex_m.lowest, nlp::switched_off);
  values[lowest_apex_row() + 1] = std::min(tosses_.apex_m.highest - apex_m, nlp::switched_off);
  values[toss_time_row()] =
      minds_toss_time() ? toss_->launch_to_hit_s() - min_toss_time_s_ : nlp::switched_off;
  evaluate_goals(point);
  evaluate_form(point);
}

void TossedServe::differentiate_serve(nlp::Point& point) {
  for_each_serve_row([&](int of_serve, int own, double factor) {
    point.gradients.col(own).segment<nlp::small_width>(first_of_serve_) =
        factor * serve_point_.gradients.col(of_serve).head<nlp::small_width>();
  });
  differentiate_toss(point);
  const double sensitivity = std::sqrt(weights.sensitivity);
  point.gradients(height_variable() + 1, row::falling) = sensitivity / cost_tuning.root_fall_scale;
  const double fading = serve_slack(serve::row::net_clearance) > 0 ? net_nearness() : 1;
  point.gradients.col(row::near_net) =
      point.gradients.col(multiplier_of_serve(serve::row::net_clearance)) *
      (-sensitivity * near_net_scale_ * fading / cost_tuning.net_room_m);
  point.gradients.col(row::lob)
      .segment<3>(first_of_serve_ + serve::variable::durations)
      .setConstant(lob() > 0 ? std::sqrt(weights.lob()) / cost_tuning.lob_scale_s : 0);
  differentiate_goals(point);
  differentiate_form(point);
}

TossFlight TossedServe::give_moved_toss(int which, double by) {
  const Vec2 moved = Vec2(hit_point_m().z(), root_fall_) + by * Vec2::Unit(which);
  TossFlight toss = toss_to(moved[0], moved[1]);
  give_serve(toss.at(0));
  return toss;
}

// The serve problem takes its ball as given, so these two are differences.
void TossedServe::differentiate_toss(nlp::Point& point) {
  probe_.x = serve_point_.x;
  for (int which = 0; which < 2; ++which) {
    const int variable = height_variable() + which;
    double longer_s = 0;
    if (is_free_[which]) {
      longer_s = give_moved_toss(which, gradient_step).launch_to_hit_s() - toss_->launch_to_hit_s();
      serve_->evaluate(probe_);
    }
    for_each_serve_row([&](int of_serve, int own, double factor) {
      const double rise =
          is_free_[which] ? probe_.values[of_serve] - serve_point_.values[of_serve] : 0;
      point.gradients(variable, own) = factor * rise * (1 / gradient_step);
    });
    point.gradients(variable, toss_time_row()) = minds_toss_time() ? longer_s / gradient_step : 0;
    const double of_apex =
        std::isfinite(tosses_.apex_m.lowest) ? (which == 0 ? 1 : 2 * root_fall_) : 0;
    point.gradients(variable, lowest_apex_row()) = of_apex;
    point.gradients(variable, lowest_apex_row() + 1) = -of_apex;
  }
  give_serve(falling_);
}

double TossedServe::net_nearness() const {
  const double room = serve_slack(serve::row::net_clearance) / cost_tuning.net_room_m;
  return room > 0 ? std::exp(-room) : 1 - room;
}

// Differences of the serve's exact gradients, on the sketch of its flight.
void TossedServe::measure_curvatures() {
  constexpr int width = nlp::small_width;
  const int rows = serve_->shape.rows();
  const auto add_to_column = [&](int variable, double factor) {
    for (int row = 0; row < rows; ++row) {
      curvatures_[row].col(variable).head<width>() +=
          (probe_.gradients.col(row).head<width>() - centre_.gradients.col(row).head<width>()) *
          factor;
    }
  };
  for (auto& curvature : curvatures_) {
    curvature.setZero();
  }
  centre_.x = serve_point_.x;
  serve_->sketch(centre_);
  for (int variable = 0; variable < width; ++variable) {
    probe_.x = centre_.x;
    probe_.x[variable] += curvature_step;
    serve_->sketch(probe_);
    add_to_column(variable, 1 / curvature_step);
  }
  probe_.x = centre_.x;
  for (int which = 0; which < 2; ++which) {
    for (const double step : {-second_difference_step, second_difference_step}) {
      if (is_free_[which]) {
        give_moved_toss(which, step);
        serve_->sketch(probe_);
        add_to_column(width + which, 1 / (2 * step));
        for (int row = 0; row < rows; ++row) {
          curvatures_[row](width + which, width + which) +=
              (probe_.values[row] - centre_.values[row]) / (step * step);
        }
      }
    }
  }
  for (auto& curvature : curvatures_) {
    curvature.bottomLeftCorner<2, width>() = curvature.topRightCorner<width, 2>().transpose();
  }
  give_serve(falling_);
}

void TossedServe::add_serve_curvature(const Eigen::VectorXd& slopes,
                                      Eigen::Ref<Eigen::MatrixXd> hessian) {
  serve_slopes_.setZero();
  for_each_serve_row([&](int of_serve, int own, double factor) {
    const bool counts = serve_point_.values[of_serve] < nlp::switched_off;
    serve_slopes_[of_serve] = counts ? factor * slopes[own] : 0;
  });
  serve_slopes_[serve::row::net_clearance] -=
      slopes[row::near_net] * std::sqrt(weights.sensitivity) * near_net_scale_ *
      std::min(net_nearness(), 1.0) / cost_tuning.net_room_m;
  add_form_slopes(slopes);

  CurvedVector here;
  CurvedVector reach;
  here << serve_point_.x, hit_point_m().z(), root_fall_;
  reach << serve_->reach, toss_reach;
  if (!curvatures_at_ ||
      ((here - *curvatures_at_).cwiseAbs() - curvature_kept_share * reach).maxCoeff() > 0) {
    measure_curvatures();
    curvatures_at_ = here;
  }
  Eigen::Matrix<double, curved, curved> sum = Eigen::Matrix<double, curved, curved>::Zero();
  for (int row = 0; row < serve_slopes_.size(); ++row) {
    if (serve_slopes_[row] != 0) {
      sum += serve_slopes_[row] * curvatures_[row];
    }
  }
  hessian.block<curved, curved>(first_of_serve_, first_of_serve_) += (sum + sum.transpose()) / 2;
  const int fall = height_variable() + 1;
  hessian(fall, fall) += 2 * (slopes[lowest_apex_row()] - slopes[lowest_apex_row() + 1]);
}

}  // namespace ttserve::combined
