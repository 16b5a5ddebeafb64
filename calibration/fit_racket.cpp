#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "calibration/quantile.hpp"
#include "calibration/study.hpp"
#include "sim/ball/sliding.hpp"

namespace ttserve {
namespace {

/// The largest that a scenario takes. In a fit it stands for a rubber on which nothing slides.
constexpr double firmest_grip = 1000;

double& grip_of(FitModel& model) {
  std::optional<double>& grip = model.world.racket.grip;
  return grip ? *grip : grip.emplace(firmest_grip);
}

constexpr Constant rubber_grip{"racket.grip", "", {0.02, firmest_grip}, 0.2, grip_of};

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
  const BallState after = strike_or_slide(world, before, {struck_face(before), Vec3::Zero()}, 0);
  const Vec3 velocity = after.velocity_m_s - impact.after.velocity_m_s;
  const Vec3 spin = after.spin_rad_s - impact.after.spin_rad_s;
  if (planar) {
    return Vec3(velocity.z(), velocity.x(), spin.y());
  }
  return Eigen::Matrix<double, 5, 1>(velocity.z(), velocity.x(), velocity.y(), spin.x(), spin.y());
}

/// The tangential impulse per unit of normal impulse, as it was measured.
double measured_ratio(const RacketImpact& impact) {
  const BallState before = incoming_ball(impact);
  return RacketKick::between(before, incoming_ball({impact.after}), struck_face(before)).ratio();
}

/// The same if the ball sticks.
double sticking_ratio(const World& world, const RacketImpact& impact) {
  const BallState before = incoming_ball(impact);
  const Vec3 face = struck_face(before);
  return RacketKick::between(before, strike(world, before, {face, Vec3::Zero()}), face).ratio();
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
    // Without slip the ratio is all noise, and a ball that slides tells nothing of it.
    if (slip.norm() > 0.5 &&
        sticking_ratio(fitted, impact) <= fitted.racket.grip.value_or(unbounded)) {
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

FitPlot sliding_plot(const World& fitted, const std::vector<RacketImpact>& impacts) {
  FitPlot::Series measured{"measured"};
  for (const RacketImpact& impact : impacts) {
    measured.points.emplace_back(sticking_ratio(fitted, impact), measured_ratio(impact));
  }
  const auto law = [&](double needed) {
    return std::min(needed, fitted.racket.grip.value_or(unbounded));
  };
  return {"Tangential impulse per normal impulse",
          "Needed to stick",
          "Given",
          false,
          {measured, curve_over(measured, "fitted", law)}};
}

/// With the grip among its constants if the ball `slides`, and else with a ball that always sticks.
Study racket_study(const std::vector<RacketImpact>& impacts, bool slides) {
  const bool planar = std::any_of(impacts.begin(), impacts.end(), [](const RacketImpact& impact) {
    return std::isnan(impact.before.velocity_m_s.y() + impact.after.velocity_m_s.y());
  });
  const int dimension = planar ? 1 : 2;
  Study study{
      .records_name = "bounces",
      .records = impacts.size(),
      .constants = {fittable::rubber_restitution, fittable::rubber_restitution_drop,
                    fittable::rubber_tangential, fittable::rubber_tangential_drop},
      .channels = {{1, 1e-3}, {dimension, 1e-3}, {dimension, 0.1}},
      .residuals =
          [&impacts, planar, slides](std::size_t record, const FitModel& model,
                                     const Eigen::VectorXd& /*own*/) {
            World world = model.world;
            world.racket.grip = slides ? world.racket.grip : std::nullopt;
            return racket_residuals(world, impacts[record], planar);
          },
      .errors = {{"normal speed", "m/s"}, {"tangential velocity", "m/s"}, {"spin", "rad/s"}}};
  if (slides) {
    // Before the constants of sticking, which are to be held where every bounce slides.
    study.constants.insert(study.constants.begin() + 2, rubber_grip);
  }
  return study;
}

/// One fit of a study, with its constants in their places.
struct RubberTrial {
  RubberTrial(Study of, const FitModel& start)
      : study(std::move(of)), estimate(fit_once(study, start)), model(start) {
    for (std::size_t index = 0; index < study.constants.size(); ++index) {
      study.constants[index].in(model) = estimate.shared[static_cast<Eigen::Index>(index)];
    }
  }

  [[nodiscard]] double loss(const std::vector<double>& sigmas) const {
    return study_loss(study, model, estimate, sigmas);
  }

  [[nodiscard]] std::vector<RacketImpact> inliers(const std::vector<RacketImpact>& impacts) const {
    std::vector<RacketImpact> kept;
    for (std::size_t record = 0; record < impacts.size(); ++record) {
      if (!std::ranges::binary_search(estimate.outlying_records, record)) {
        kept.push_back(impacts[record]);
      }
    }
    return kept.empty() ? impacts : kept;
  }

  Study study;
  Estimate estimate;
  FitModel model;
};

/// The best fit of a ball that slides, if the bounces ask for one. A grip that no bounce reaches
/// has no gradient, so the fits start from ratios that were measured.
std::optional<RubberTrial> sliding_trial(const FitModel& start, const RubberTrial& sticking,
                                         const std::vector<RacketImpact>& impacts) {
  constexpr double four_sigma_loss = 16;
  constexpr int least_sliding = 3;  // Fewer may be outliers.
  std::vector<double> ratios(impacts.size());
  std::ranges::transform(impacts, ratios.begin(), measured_ratio);
  std::optional<RubberTrial> best;
  for (const double share : {0.5, 0.8, 0.95}) {
    Study study = racket_study(impacts, true);
    study.first_guess = start;
    study.first_guess->world.racket.grip = finite_quantile(ratios, share);
    RubberTrial trial(std::move(study), start);
    if (!best || trial.loss(best->estimate.sigmas) < best->loss(best->estimate.sigmas)) {
      best = std::move(trial);
    }
  }
  const std::vector<double>& sigmas = best->estimate.sigmas;
  const auto slides = [&](const RacketImpact& impact) {
    return sticking_ratio(best->model.world, impact) > grip_of(best->model);
  };
  const bool shown = sticking.loss(sigmas) - best->loss(sigmas) > four_sigma_loss &&
                     std::ranges::count_if(best->inliers(impacts), slides) >= least_sliding;
  return shown ? best : std::nullopt;
}

/// A ball that sticks shows only that the grip is enough for it.
void bound_grip(const std::vector<RacketImpact>& impacts, Calibration& result) {
  double least = 0;
  for (const RacketImpact& impact : impacts) {
    least = std::max(least, std::min(measured_ratio(impact), sticking_ratio(result.world, impact)));
  }
  std::optional<double>& grip = result.world.racket.grip;
  std::string kept = grip ? fmt::format("left at {:g}", *grip) : "left without a limit";
  if (grip && *grip < least) {
    kept = fmt::format("raised to that from {:g}", *grip);
    grip = std::min(least, firmest_grip);
    result.other_keys.push_back({rubber_grip.key, {*grip}});
  }
  result.warnings.push_back(
      fmt::format("no sliding shows in these bounces, so they only bound racket.grip: it is at "
                  "least {:.3g}, and is {}. Thinner brushes would tell",
                  least, kept));
}

void set_measured_speeds(const std::vector<RacketImpact>& impacts, Calibration& result) {
  const auto speed_m_s = [](const RacketImpact& impact) {
    return std::abs(impact.before.velocity_m_s.z());
  };
  const auto [slowest, fastest] = std::ranges::minmax(impacts, {}, speed_m_s);
  result.world.racket.measured_speeds_m_s = {speed_m_s(slowest), speed_m_s(fastest)};
  result.other_keys.push_back(
      {"racket.measured_speeds_m_s", {speed_m_s(slowest), speed_m_s(fastest)}});
}

}  // namespace

Calibration fit_racket(const World& start, const std::vector<RacketImpact>& impacts) {
  const FitModel before{start};
  const RubberTrial sticking(racket_study(impacts, false), before);
  const std::optional<RubberTrial> sliding = sliding_trial(before, sticking, impacts);
  const RubberTrial& chosen = sliding ? *sliding : sticking;
  Calibration result = calibrate(chosen.study, before);
  const std::vector<RacketImpact> inliers = chosen.inliers(impacts);
  if (!sliding) {
    bound_grip(inliers, result);
  } else if (!start.racket.grip) {
    std::ranges::find(result.constants, rubber_grip.key, &FittedConstant::key)->before = absent;
  }
  set_measured_speeds(inliers, result);
  result.plots = racket_plots(start, result.world, impacts);
  result.plots.push_back(sliding_plot(result.world, impacts));
  return result;
}

}  // namespace ttserve
