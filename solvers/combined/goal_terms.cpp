#include <algorithm>

#include "sim/ball/flight.hpp"
#include "solvers/combined/tossed_serve.hpp"
#include "task/goals/flight_time.hpp"
#include "task/goals/height.hpp"
#include "task/goals/speed.hpp"

// The parts of `TossedServe` that a request's goals and good form add.

namespace ttserve::combined {

void TossedServe::set_up_goals(const Goals& goals) {
  form_.reset();
  minds_lobs_ = true;
  if (!has_goal_rows()) {
    return;
  }
  request_.goals = serve::with_ceiling(goals, serve_->options());
  request_.obstacles = obstacles_;
  const auto asks_for = [&](const Goal& goal) {
    return !std::isnan(request_.goals.bound(goal.name));
  };
  const bool slow = asks_for(goals::min_time) || asks_for(goals::max_speed);
  form_ = serve_->options().form;
  const double height_m = request_.goals.bound(goals::max_height.name);
  const bool stays_low = height_m <= form_.value_or(GoodForm{}).ceiling_m;
  minds_lobs_ = !slow && !stays_low && !asks_for(goals::max_time);
  if (form_ && (slow || !stays_low)) {
    form_->max_time_s = form_->max_height_m = unbounded;
  }
  const auto rows = serve::goal_rows();
  height_row_ =
      serve::first_goal_row(*serve_) +
      static_cast<int>(std::ranges::find(rows, &goals::max_height, &serve::GoalRow::goal) -
                       rows.begin());
}

double TossedServe::missed_goals() const {
  double worst = 0;
  if (has_goal_rows()) {
    int of_serve = serve::first_goal_row(*serve_);
    for (const serve::GoalRow& of_goal : serve::goal_rows()) {
      // Half of the room is left for the error of the integration.
      worst =
          std::max(worst, -serve_slack(of_serve++) - of_goal.goal->room / of_goal.goal->scale / 2);
    }
  }
  return worst > 0 ? 1 + worst : 0;
}

FirmRows TossedServe::needlessly_missed() const {
  constexpr double slight = 0.01;
  FirmRows rows;
  for (std::size_t index = 0; slack_ > slight && index < serve::goal_rows().size(); ++index) {
    const double margin = serve_slack(serve::first_goal_row(*serve_) + static_cast<int>(index));
    rows[index] = !firm[index] && margin < 0 && margin + slack_ > slight;
  }
  return rows;
}

void TossedServe::evaluate_goals(nlp::Point& point) {
  if (!has_goal_rows()) {
    return;
  }
  slack_ = point.x[slack_variable()];
  point.values[row::time_cost] += 2 * weights.goals * cost_tuning.goal_offset * slack_;
  point.values[row::goal_slack] = std::sqrt(weights.goals) * slack_;
  const int first = multiplier_of_serve(serve::first_goal_row(*serve_));
  for (int index = 0; index < std::ssize(serve::goal_rows()); ++index) {
    point.values[first + index] += firm[index] ? 0 : slack_;
  }
}

void TossedServe::differentiate_goals(nlp::Point& point) const {
  if (!has_goal_rows()) {
    return;
  }
  auto by_slack = point.gradients.row(slack_variable());
  by_slack[row::time_cost] = 2 * weights.goals * cost_tuning.goal_offset;
  by_slack[row::goal_slack] = std::sqrt(weights.goals);
  const int first = multiplier_of_serve(serve::first_goal_row(*serve_));
  for (int index = 0; index < std::ssize(serve::goal_rows()); ++index) {
    by_slack[first + index] =
        firm[index] || point.values[first + index] >= nlp::switched_off ? 0 : 1;
  }
}

void TossedServe::evaluate_form(nlp::Point& point) {
  form_slopes_.fill(0);
  point.values.segment(row::form_height, std::ssize(form_slopes_)).setZero();
  if (!form_) {
    return;
  }
  const double root_weight = std::sqrt(weights.sensitivity);
  const auto keep_within = [&](int own, double value, const Bounds& bounds, double scale) {
    const double beyond = value - std::clamp(value, bounds.lowest, bounds.highest);
    form_slopes_[own - row::form_height] = beyond != 0 ? root_weight / scale : 0;
    point.values[own] = root_weight * beyond / scale;
  };
  if (const double margin = serve_slack(height_row_); margin < nlp::switched_off) {
    const Goal& goal = goals::max_height;
    const double peak_m = request_.goals.bound(goal.name) - goal.room - margin * goal.scale;
    keep_within(row::form_height, peak_m, {0, form_->max_height_m},
                cost_tuning.form_height_scale_m);
  }
  keep_within(row::form_time, guess().durations_s.sum(), {0, form_->max_time_s},
              cost_tuning.form_time_scale_s);
  keep_within(row::form_apex, hit_point_m().z() + fall_m(), {0, form_->max_apex_m},
              cost_tuning.form_apex_scale_m);
  keep_within(row::form_racket_speed, length(stroke_.velocity_m_s),
              {form_->min_racket_speed_m_s, unbounded}, cost_tuning.form_racket_speed_scale_m_s);
  const auto [slowest_m_s, fastest_m_s] = serve_->world().racket.measured_speeds_m_s;
  const double room_m_s =
      std::min(cost_tuning.form_impact_speed_room_m_s, (fastest_m_s - slowest_m_s) / 4);
  keep_within(
      row::form_impact_speed, stroke_.normal.dot(stroke_.velocity_m_s - falling_.velocity_m_s),
      {slowest_m_s + room_m_s, fastest_m_s - room_m_s}, cost_tuning.form_impact_speed_scale_m_s);
}

void TossedServe::differentiate_form(nlp::Point& point) const {
  Eigen::MatrixXd& gradients = point.gradients;
  gradients.middleCols(row::form_height, std::ssize(form_slopes_)).setZero();
  if (!form_) {
    return;
  }
  const auto slope = [this](int own) { return form_slopes_[own - row::form_height]; };
  gradients.col(row::form_height) = gradients.col(multiplier_of_serve(height_row_)) *
                                    (-goals::max_height.scale * slope(row::form_height));
  gradients(slack_variable(), row::form_height) = 0;
  gradients.col(row::form_time)
      .segment<3>(first_of_serve_ + serve::variable::durations)
      .setConstant(slope(row::form_time));
  gradients(height_variable(), row::form_apex) = slope(row::form_apex);
  gradients(height_variable() + 1, row::form_apex) = 2 * root_fall_ * slope(row::form_apex);
  gradients.col(row::form_racket_speed).segment<3>(first_of_serve_ + serve::variable::velocity) =
      stroke_.velocity_m_s * (slope(row::form_racket_speed) / length(stroke_.velocity_m_s));
  gradients.col(row::form_impact_speed) =
      gradients.col(multiplier_of_serve(serve::row::approach)) * slope(row::form_impact_speed);
}

// Two rows of good form are rows of the serve's at another scale, and share their curvature.
void TossedServe::add_form_slopes(const Eigen::VectorXd& slopes) {
  if (form_) {
    serve_slopes_[height_row_] -=
        slopes[row::form_height] * form_slopes_[0] * goals::max_height.scale;
    serve_slopes_[serve::row::approach] +=
        slopes[row::form_impact_speed] * form_slopes_[row::form_impact_speed - row::form_height];
  }
}

}  // namespace ttserve::combined
