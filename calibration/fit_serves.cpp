#include <fmt/format.h>

#include "calibration/study.hpp"
#include "sim/ball/flight.hpp"
#include "sim/ball/rollout.hpp"

namespace ttserve {
namespace {

/// First bounce and landing.
Eigen::Vector4d predicted_bounces(const FitModel& model, const ObservedServe& serve) {
  const Rollout rollout = roll_serve(
      model.world, without_velocity_delay(model.world.ball, serve.start, model.velocity_delay_s));
  Eigen::Vector4d bounces_m;
  bounces_m << spot_of(rollout.first_bounce), spot_of(rollout.landing);
  return bounces_m;
}

/// A tracker often gives a velocity that belongs to a later instant than its position. A fit then
/// bends the constants to make up for it, so the delay is worth one more fit to find.
void warn_of_delay(Study study, const FitModel& fitted, Calibration& result) {
  constexpr double noticeable_s = 0.002;
  study.constants.push_back(fittable::velocity_delay);
  const Estimate estimate = fit_once(study, fitted);
  const double delay_s = estimate.shared.tail<1>().value();
  const double error_s = estimate.standard_error.tail<1>().value();
  if (std::abs(delay_s - fitted.velocity_delay_s) > std::max(4 * error_s, noticeable_s)) {
    result.doubt(fmt::format(
        "the velocities behave as if measured {:.1f} ± {:.1f} ms after the positions, and the "
        "constants make up for that: for those of the real ball, give a velocity delay of {:.4f} s",
        1e3 * delay_s, 1e3 * error_s, delay_s));
  }
}

FitPlot bounce_plot(const FitModel& model, const std::vector<ObservedServe>& serves) {
  FitPlot::Series measured{"measured"};
  FitPlot::Series predicted{"fitted"};
  FitPlot::Series between{"error", true};
  for (const ObservedServe& serve : serves) {
    const Eigen::Vector4d bounces_m = predicted_bounces(model, serve);
    const auto add = [&](const Vec2& measured_m, const Vec2& predicted_m) {
      if ((measured_m - predicted_m).allFinite()) {
        measured.points.emplace_back(measured_m.reverse());
        predicted.points.emplace_back(predicted_m.reverse());
        between.points.insert(
            between.points.end(),
            {measured.points.back(), predicted.points.back(), Vec2::Constant(absent)});
      }
    };
    add(serve.first_bounce_m, bounces_m.head<2>());
    add(serve.landing_m, bounces_m.tail<2>());
  }
  return {"Bounces on the table", "y (m)", "x (m)", true, {measured, predicted, between}};
}

}  // namespace

BallState without_velocity_delay(const Ball& ball, BallState measured, double delay_s) {
  if (delay_s != 0) {
    // One midpoint step back: its error over tens of milliseconds is far below a tracker's.
    const auto back = [&](const Vec3& at_m_s, double time_s) -> Vec3 {
      return measured.velocity_m_s -
             time_s * flight_acceleration(ball, at_m_s, measured.spin_rad_s);
    };
    measured.velocity_m_s = back(back(measured.velocity_m_s, delay_s / 2), delay_s);
  }
  return measured;
}

Calibration fit_serves(const World& start, const std::vector<ObservedServe>& serves,
                       double velocity_delay_s) {
  const FitModel before{start, velocity_delay_s};
  const auto misses = [](const FitModel& model, const ObservedServe& serve) {
    Eigen::Vector4d measured_m;
    measured_m << serve.first_bounce_m, serve.landing_m;
    return Eigen::Vector4d(predicted_bounces(model, serve) - measured_m);
  };
  std::vector<ObservedServe> usable = serves;
  const auto left_out = std::erase_if(usable, [&](const ObservedServe& serve) {
    const Eigen::Vector4d miss_m = misses(before, serve);
    return miss_m.head<2>().hasNaN() && miss_m.tail<2>().hasNaN();
  });
  const Study study{
      .records_name = "serves",
      .records = usable.size(),
      .constants = {fittable::drag, fittable::magnus, fittable::saturation, fittable::friction,
                    fittable::plateau, fittable::slope, fittable::knee},
      .channels = {{2, 1e-4}, {2, 1e-4}},
      .residuals = [&](std::size_t record, const FitModel& model,
                       const Eigen::VectorXd& /*own*/) { return misses(model, usable[record]); },
      .errors = {{"first bounce", "m"}, {"landing", "m"}}};
  Calibration result = calibrate(study, before);
  if (left_out > 0) {
    result.warnings.push_back(fmt::format(
        "serves left out, with no measured bounce or never reaching the table: {}", left_out));
  }
  const FitModel fitted{result.world, velocity_delay_s};
  warn_of_delay(study, fitted, result);
  result.plots = {bounce_plot(fitted, usable)};
  return result;
}

}  // namespace ttserve
