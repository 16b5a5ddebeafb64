#include <algorithm>

#include "calibration/study.hpp"
#include "sim/ball/impact.hpp"

namespace ttserve {
namespace {

/// The ball before the bounce, with what was not measured taken as zero.
BallState incoming_ball(const RacketImpact& impact) {
  const auto known = [](double value) { return std::isnan(value) ? 0.0 : value; };
  return {Vec3::Zero(), impact.before.velocity_m_s.unaryExpr(known),
          impact.before.spin_rad_s.unaryExpr(known)};
}

Vec3 struck_face(const BallState& ball) { return {0, 0, ball.velocity_m_s.z() < 0 ? 1.0 : -1.0}; }

/// Normal speed, tangential velocity and spin. Of a motion measured only in the x-z plane, the
/// last two have one component each.
Eigen::VectorXd racket_residuals(const World& world, const RacketImpact& impact, bool planar) {
  const BallState before = incoming_ball(impact);
  const BallState after = strike(world, before, {struck_face(before), Vec3::Zero()});
  const Vec3 velocity = after.velocity_m_s - impact.after.velocity_m_s;
  const Vec3 spin = after.spin_rad_s - impact.after.spin_rad_s;
  if (planar) {
    return Vec3(velocity.z(), velocity.x(), spin.y());
  }
  return Eigen::Matrix<double, 5, 1>(velocity.z(), velocity.x(), velocity.y(), spin.x(), spin.y());
}

std::vector<FitPlot> racket_plots(const World& start, const World& fitted,
                                  const std::vector<RacketImpact>& impacts) {
  FitPlot::Series normal{"measured"};
  FitPlot::Series tangential{"measured"};
  for (const RacketImpact& impact : impacts) {
    const BallState before = incoming_ball(impact);
    const Vec3 change = before.velocity_m_s - impact.after.velocity_m_s;
    normal.points.emplace_back(std::abs(before.velocity_m_s.z()),
                               -impact.after.velocity_m_s.z() / before.velocity_m_s.z());
    const Vec2 slip =
        (before.velocity_m_s - before.spin_rad_s.cross(struck_face(before)) * start.ball.radius_m)
            .head<2>();
    const double slip_loss = std::isnan(change.y())
                                 ? change.x() / slip.x()
                                 : change.head<2>().dot(slip) / slip.squaredNorm();
    // Without slip the ratio is all noise.
    if (slip.norm() > 0.5) {
      tangential.points.emplace_back(slip.norm(), 1e3 * slip_loss * start.ball.mass_kg);
    }
  }
  FitPlot restitution{
      "Restitution of the rubber", "Normal speed (m/s)", "Restitution", false, {normal}};
  FitPlot grip{"Tangential impulse per slip", "Slip speed (m/s)", "k (g)", false, {tangential}};
  const auto add_curves = [&](const char* name, const Racket& racket) {
    restitution.series.push_back(curve_over(normal, name, [&](double speed) {
      return racket.restitution - racket.restitution_drop_s_m * speed;
    }));
    grip.series.push_back(curve_over(tangential, name, [&](double slip) {
      return 1e3 * (racket.tangential_kg - racket.tangential_drop_kg_s_m * slip);
    }));
  };
  add_curves("fitted", fitted.racket);
  add_curves("before", start.racket);
  return {restitution, grip};
}

}  // namespace

Calibration fit_racket(const World& start, const std::vector<RacketImpact>& impacts) {
  const bool planar = std::any_of(impacts.begin(), impacts.end(), [](const RacketImpact& impact) {
    return std::isnan(impact.before.velocity_m_s.y() + impact.after.velocity_m_s.y());
  });
  const int dimension = planar ? 1 : 2;
  const Study study{
      .records_name = "bounces",
      .records = impacts.size(),
      .constants = {fittable::rubber_restitution, fittable::rubber_restitution_drop,
                    fittable::rubber_tangential, fittable::rubber_tangential_drop},
      .channels = {{1, 1e-3}, {dimension, 1e-3}, {dimension, 0.1}},
      .residuals =
          [&](std::size_t record, const FitModel& model, const Eigen::VectorXd& /*own*/) {
            return racket_residuals(model.world, impacts[record], planar);
          },
      .errors = {{"normal speed", "m/s"}, {"tangential velocity", "m/s"}, {"spin", "rad/s"}}};
  Calibration result = calibrate(study, {start});
  result.plots = racket_plots(start, result.world, impacts);
  return result;
}

}  // namespace ttserve
