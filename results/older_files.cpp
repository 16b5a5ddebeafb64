#include "results/older_files.hpp"

#include <cmath>

#include "judge/referee.hpp"
#include "results/planned_toss.hpp"
#include "results/results.hpp"
#include "task/goals/length.hpp"

namespace ttserve {
namespace {

const PlanSetup& setup_of_rows(const OlderRows& part) {
  return part.results.scenario().method(part.method).setup;
}

std::vector<double> column_of_rows(const OlderRows& part, const std::string& column) {
  return part.results.numbers(part.method, column, part.rows);
}

/// A figure of each row's toss, which in such a file is its scenario's.
template <class Figure>
std::vector<double> toss_figures(const OlderRows& part, const Figure& figure) {
  const std::optional<TossModel> model = toss_model_of(setup_of_rows(part));
  const std::vector<double> hit_points_m = column_of_rows(part, "serve/hit_point_m");
  std::vector<double> values(hit_points_m.size() / 3, absent);
  for (std::size_t row = 0; model && row < values.size(); ++row) {
    if (const std::optional<TossFlight> toss = model->toss_to(Vec3(&hit_points_m[3 * row]))) {
      values[row] = figure(*toss);
    }
  }
  return values;
}

void blank_where_the_arm_strays(const OlderRows& part, std::vector<double>& values) {
  constexpr double same_stroke = 1e-3;  // In m/s, and of a unit normal.
  for (const char* column : {"arm/velocity_residual_m_s", "arm/normal_residual"}) {
    const std::vector<double> residuals = column_of_rows(part, column);
    for (std::size_t row = 0; row < values.size(); ++row) {
      values[row] = residuals[row] <= same_stroke ? values[row] : absent;
    }
  }
}

/// Whether two flights agree in a figure to a millimetre or a millisecond, or both lack it.
bool flown_alike(double stored, double again) {
  return std::abs(stored - again) <= 1e-3 || (std::isnan(stored) && std::isnan(again));
}

std::vector<FlightFigures<double>> flights_of_rows(const OlderRows& part) {
  const PlanSetup& setup = setup_of_rows(part);
  Referee referee({.world = setup.world, .serve = setup.serve});
  const std::vector<double> hit_points_m = column_of_rows(part, "serve/hit_point_m");
  const std::vector<double> apexes_m = column_of_rows(part, "serve/apex_m");
  const std::vector<double> normals = column_of_rows(part, "serve/racket_normal");
  const std::vector<double> racket_m_s = column_of_rows(part, "serve/racket_velocity_m_s");
  const std::vector<double> landings_m = column_of_rows(part, part.group + "landing_m");
  const std::vector<double> times_s = column_of_rows(part, part.group + "flight_time_s");
  std::vector<FlightFigures<double>> flights(times_s.size());
  for (std::size_t row = 0; row < flights.size(); ++row) {
    const Stroke stroke{Vec3(&normals[3 * row]), Vec3(&racket_m_s[3 * row])};
    const Plan plan{.hit_point_m = Vec3(&hit_points_m[3 * row]), .apex_m = apexes_m[row]};
    const bool tossed = setup.serve.return_stroke || plan.apex_m >= plan.hit_point_m.z();
    if (!tossed || !(stroke.normal + stroke.velocity_m_s + plan.hit_point_m).allFinite() ||
        (part.group != "serve/" && std::isnan(times_s[row]))) {
      continue;
    }
    const Ruling ruling = referee.judge({}, stroke, ball_at_hit(setup, plan),
                                        {.ball_path = false, .serve_limits = false});
    const Vec2 landing_m = spot_of(ruling.rollout.landing);
    if (flown_alike(landings_m[2 * row], landing_m.x()) &&
        flown_alike(landings_m[2 * row + 1], landing_m.y()) &&
        flown_alike(times_s[row], ruling.flight.time_s)) {
      flights[row] = ruling.flight;
    }
  }
  return flights;
}

using FlightFigure = double FlightFigures<double>::*;

std::vector<double> flight_figures(const OlderRows& part,
                                   std::initializer_list<FlightFigure> figures) {
  std::vector<double> values;
  for (const FlightFigures<double>& flight : flights_of_rows(part)) {
    for (const FlightFigure figure : figures) {
      values.push_back(flight.*figure);
    }
  }
  return values;
}

}  // namespace

std::vector<double> older_absent(const OlderRows& part) {
  return std::vector(part.rows.count, absent);
}

std::vector<double> older_false(const OlderRows& part) {
  return std::vector<double>(part.rows.count);
}

std::vector<std::string> older_empty(const OlderRows& part) {
  return std::vector<std::string>(part.rows.count);
}

std::vector<double> older_speed_m_s(const OlderRows& part) {
  return flight_figures(part, {&FlightFigures<double>::speed_m_s});
}

std::vector<double> older_peak_m(const OlderRows& part) {
  return flight_figures(part, {&FlightFigures<double>::peak_m});
}

std::vector<double> older_next_bounce_m(const OlderRows& part) {
  return flight_figures(part, {&FlightFigures<double>::next_x_m, &FlightFigures<double>::next_y_m});
}

std::vector<std::string> older_length(const OlderRows& part) {
  std::vector<std::string> lengths;
  for (const FlightFigures<double>& flight : flights_of_rows(part)) {
    lengths.emplace_back(
        goals::length_of({flight.next_x_m, flight.next_y_m}, setup_of_rows(part).world.table));
  }
  return lengths;
}

std::vector<double> older_apex_m(const OlderRows& part) {
  return toss_figures(part, [](const TossFlight& toss) { return toss.apex_height_m(); });
}

std::vector<double> older_launch_speed_m_s(const OlderRows& part) {
  return toss_figures(part, [](const TossFlight& toss) { return toss.launch_speed_m_s(); });
}

std::vector<double> older_met(const OlderRows& part) {
  const RequestTolerance& tolerance = setup_of_rows(part).serve.tolerance;
  const std::vector<Target> targets = part.results.targets(part.rows);
  const std::vector<double> landing_errors_m = column_of_rows(part, part.group + "landing_error_m");
  const std::vector<double> spin_errors_rps = column_of_rows(part, part.group + "spin_error_rps");
  std::vector<double> flags = column_of_rows(part, part.group + "valid");
  for (std::size_t row = 0; row < flags.size(); ++row) {
    const bool met = flags[row] == 1 && landing_errors_m[row] <= tolerance.landing_m &&
                     spin_errors_rps[row] <= tolerance.spin_rps_for(targets[row].spin_rps);
    flags[row] = met ? 1 : 0;
  }
  return flags;
}

std::vector<double> older_impact_speed_m_s(const OlderRows& part) {
  const auto& incoming = setup_of_rows(part).serve.return_stroke;
  const std::vector<double> normals = column_of_rows(part, "serve/racket_normal");
  const std::vector<double> racket_m_s = column_of_rows(part, "serve/racket_velocity_m_s");
  const std::vector<double> rising_m_s =
      toss_figures(part, [](const TossFlight& toss) { return toss.at(0).velocity_m_s.z(); });
  std::vector<double> speeds_m_s(rising_m_s.size());
  for (std::size_t row = 0; row < speeds_m_s.size(); ++row) {
    const Vec3 ball_m_s = incoming ? incoming->ball_velocity_m_s : Vec3(0, 0, rising_m_s[row]);
    speeds_m_s[row] = Vec3(&normals[3 * row]).dot(Vec3(&racket_m_s[3 * row]) - ball_m_s);
  }
  if (part.group == "arm/") {
    blank_where_the_arm_strays(part, speeds_m_s);
  }
  return speeds_m_s;
}

std::vector<double> older_extrapolated(const OlderRows& part) {
  const Bounds& measured_m_s = setup_of_rows(part).world.racket.measured_speeds_m_s;
  std::vector<double> values = column_of_rows(part, part.group + "impact_speed_m_s");
  for (double& value : values) {
    value = value > 0 && !measured_m_s.contains(value) ? 1 : 0;
  }
  return values;
}

}  // namespace ttserve
