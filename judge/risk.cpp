#include "judge/risk.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>

#include "judge/disturbance.hpp"
#include "judge/ellipse.hpp"

namespace ttserve {
namespace {

/// Net clearance, first bounce, landing, and the place on the blade.
using Distances = Eigen::Matrix<double, 7, 1>;

Distances distances_of(const DisturbedServe& serve, const Vec3& normal) {
  const Vec3 across = normal.unitOrthogonal();
  Distances distances_m;
  distances_m << serve.rollout.net_clearance_m, spot_of(serve.rollout.first_bounce),
      spot_of(serve.rollout.landing), serve.off_centre_m.dot(across),
      serve.off_centre_m.dot(normal.cross(across));
  return distances_m;
}

double risk_beyond(double room_m, double deviation_m) {
  return deviation_m > 0 ? std::erfc(room_m / (deviation_m * std::numbers::sqrt2)) / 2 : 0;
}

/// Of crossing a side line, the end line, or in doubles the centre line. A ball cannot cross the
/// net's line unless it comes near the net itself, which is counted there.
double risk_of_lines(const NominalServe& serve, const Vec2& bounce_m, const Vec2& deviation_m) {
  const Table& table = serve.world.table;
  const bool doubles = serve.options.rules == Game::doubles && !serve.options.return_stroke;
  const double aside_m = std::abs(bounce_m.x());
  return risk_beyond(table.width_m / 2 - aside_m, deviation_m.x()) +
         risk_beyond((doubles ? 0 : table.width_m / 2) + aside_m, deviation_m.x()) +
         risk_beyond(table.length_m / 2 - std::abs(bounce_m.y()), deviation_m.y());
}

/// That a centred normal error in the plane leaves a disc: Rayleigh's law, averaged over direction.
double risk_of_rim(const Eigen::Matrix2d& covariance_m2, double radius_m) {
  constexpr int directions = 12;
  const Ellipse ellipse = ellipse_of(covariance_m2);
  double sum = 0;
  for (int i = 0; i < directions; ++i) {
    const double angle_rad = (i + 0.5) * rad_per_turn / (4 * directions);
    const Vec2 reach_m =
        ellipse.axes_m.cwiseProduct(Vec2(std::cos(angle_rad), std::sin(angle_rad)));
    sum += std::exp(-radius_m * radius_m / (2 * reach_m.squaredNorm()));
  }
  return sum / directions;
}

}  // namespace

Risk linear_risk(const NominalServe& serve, const Stroke& stroke, const Scatter& scatter) {
  constexpr double step = 1e-3;
  const DisturbedServe planned = disturb(serve, stroke, scatter, Disturbance::Zero());
  if (!planned.valid) {
    return {};
  }
  const Distances planned_m = distances_of(planned, stroke.normal);
  Eigen::Matrix<double, Distances::RowsAtCompileTime, Disturbance::RowsAtCompileTime> effects_m;
  for (int error = 0; error < effects_m.cols(); ++error) {
    const DisturbedServe moved = disturb(serve, stroke, scatter, step * Disturbance::Unit(error));
    effects_m.col(error) = (distances_of(moved, stroke.normal) - planned_m) / step;
  }
  // A return has no first bounce.
  const Distances deviations_m = effects_m.rowwise().norm().unaryExpr(
      [](double deviation_m) { return std::isfinite(deviation_m) ? deviation_m : 0.0; });

  Risk risk{
      .deviations = {deviations_m[0], deviations_m.segment<2>(1), deviations_m.segment<2>(3)}};
  risk.of_flight = risk_beyond(planned_m[0], risk.deviations.net_m) +
                   risk_of_lines(serve, planned_m.segment<2>(1), risk.deviations.first_bounce_m) +
                   risk_of_lines(serve, planned_m.segment<2>(3), risk.deviations.landing_m);
  const auto on_blade_m = effects_m.bottomRows<2>();
  risk.of_miss = risk_of_rim(on_blade_m.lazyProduct(on_blade_m.transpose()), serve.blade_radius_m);
  return risk;
}

double deviations_at_risk(double probability) {
  constexpr double least = 1e-12;
  using boost::math::policies::make_policy;
  using boost::math::policies::promote_double;
  return std::numbers::sqrt2 * boost::math::erfc_inv(2 * std::clamp(probability, least, 1 - least),
                                                     make_policy(promote_double<false>()));
}

}  // namespace ttserve
