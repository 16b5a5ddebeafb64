#include <fmt/format.h>

#include "calibration/study.hpp"
#include "calibration/track.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

double rms_distance_m(const Eigen::VectorXd& residuals_m) {
  return std::sqrt(3 * residuals_m.squaredNorm() / static_cast<double>(residuals_m.size()));
}

/// How closely the constants let a flight be followed, and how well they foretell the part after
/// the bounce from the part before it.
std::vector<double> track_errors(const Track& measured, const FitModel& model) {
  const World& world = model.world;
  const Track track = measured.lowered(model.surface_z_m);
  double foretold_m = absent;
  if (const std::optional<Track> early = track.before_bounce()) {
    const Eigen::VectorXd misses_m = track.residuals(world, early->fit_start(world));
    const auto seen = static_cast<Eigen::Index>(3 * early->positions_m().size());
    foretold_m = rms_distance_m(misses_m.tail(misses_m.size() - seen));
  }
  return {rms_distance_m(track.residuals(world, track.fit_start(world))), foretold_m};
}

/// The fit allows for a wrong origin, but the tracker's other data will have it too.
void warn_of_origin(const FittedConstant& surface, Calibration& result) {
  constexpr double noticeable_m = 0.002;
  if (std::abs(surface.value) > std::max(3 * surface.standard_error, noticeable_m)) {
    result.warnings.push_back(fmt::format(
        "the table's height in the data is z = {:.1f} ± {:.1f} mm, where 0 was expected. The fit "
        "allows for that, but check the origin of z, and that the points are the ball's centre",
        1e3 * surface.value, 1e3 * surface.standard_error));
  }
}

FitPlot flight_plot(const FitModel& model, const std::vector<Track>& tracks) {
  constexpr std::size_t shown = 5;
  FitPlot::Series measured{"measured"};
  FitPlot::Series fitted{"fitted", true};
  for (std::size_t i = 0; i < tracks.size(); i += (tracks.size() + shown - 1) / shown) {
    const Track track = tracks[i].lowered(model.surface_z_m);
    const Eigen::VectorXd misses_m = track.residuals(model.world, track.fit_start(model.world));
    Eigen::Index row = 0;
    for (const Vec3& position_m : track.positions_m()) {
      measured.points.emplace_back(position_m.tail<2>());
      fitted.points.emplace_back(position_m.tail<2>() + misses_m.segment<2>(row + 1));
      row += 3;
    }
    fitted.points.emplace_back(absent, absent);
  }
  return {"Some of the flights, from the side", "y (m)", "z (m)", true, {measured, fitted}};
}

}  // namespace

Calibration fit_flights(const World& start, const std::vector<TrackedFlight>& flights,
                        double surface_z_m) {
  std::vector<Track> tracks;
  std::vector<Eigen::VectorXd> starts;
  std::vector<std::string> warnings;
  for (const TrackedFlight& flight : flights) {
    try {
      tracks.push_back(Track::of(flight, start.ball, surface_z_m));
      starts.push_back(tracks.back().lowered(surface_z_m).fit_start(start));
    } catch (const InputError& error) {
      warnings.push_back(fmt::format("{} is left out: {}", flight.name, error.what()));
    }
  }
  if (tracks.empty() && !warnings.empty()) {
    throw InputError("no flight can be fitted; " + warnings.front());
  }
  // In flight only Magnus times the unknown spin shows. It is the bounce that tells them apart.
  const Study study{
      .records_name = "flights",
      .records = tracks.size(),
      .least_records = 1,
      .constants = {fittable::drag, fittable::surface, fittable::friction, fittable::plateau,
                    fittable::magnus, fittable::saturation, fittable::slope, fittable::knee},
      .channels = {Track::channel},
      .residuals =
          [&](std::size_t record, const FitModel& model, const Eigen::VectorXd& own) {
            return tracks[record].residuals(model.world, own, model.surface_z_m);
          },
      .own = starts,
      .own_scale = Track::unknowns_scale(),
      .own_prior_sigma = Track::unknowns_prior_sigma(),
      .errors = {{"position, RMS over the flight", "m"},
                 {"position after the bounce, foretold from before it", "m"}},
      .measure = [&](std::size_t record,
                     const FitModel& model) { return track_errors(tracks[record], model); }};
  const FitModel before{.world = start, .surface_z_m = surface_z_m};
  Calibration result = calibrate(study, before);
  warn_of_origin(result.constants[1], result);
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  result.plots = {flight_plot(fitted_model(study, before, result), tracks)};
  return result;
}

}  // namespace ttserve
