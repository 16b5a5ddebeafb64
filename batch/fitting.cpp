#include "batch/fitting.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "batch/logged_serves.hpp"
#include "batch/stored_serves.hpp"
#include "results/analysis/run.hpp"
#include "scenarios/measurements/fitted_scenario.hpp"
#include "scenarios/measurements/landing_file.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"
#include "sim/interruption.hpp"
#include "task/cell.hpp"

namespace ttserve {
namespace {

void check_fit_options(const FitRequest& request) {
  const std::vector<std::string> subjects{"table", "flights", "serves", "racket", "landings"};
  if (std::find(subjects.begin(), subjects.end(), request.subject) == subjects.end()) {
    throw InputError(fmt::format("there is no fit \"{}\"; there are {}", excerpt(request.subject),
                                 joined(subjects)));
  }
  if (request.velocity_delay_s != 0 && request.subject != "serves") {
    throw InputError("--velocity-delay is only for `fit serves`");
  }
  const auto& [marker, time_column, up, unit, rate_hz] = request.tracker;
  if ((!(marker + time_column + up + unit).empty() || rate_hz != 0) &&
      request.subject != "flights") {
    throw InputError("--marker, --time-column, --up, --unit and --rate are only for `fit flights`");
  }
}

/// One sitting of a cell: a replay's log, or a results file and the table of its landings.
struct LandingRound {
  std::string file;
  std::optional<std::string> table;
};

std::vector<LandingRound> landing_rounds(const std::vector<std::string>& data) {
  std::vector<LandingRound> rounds;
  auto next = data.begin();
  while (next != data.end() && (is_replay_log(*next) || next + 1 != data.end())) {
    rounds.push_back({*next++});
    if (!is_replay_log(rounds.back().file)) {
      rounds.back().table = *next++;
    }
  }
  if (rounds.empty() || next != data.end()) {
    throw InputError(
        "`fit landings` takes pairs: a results file, then the table of its landings; or the logs "
        "of "
        "replays with a tracker");
  }
  return rounds;
}

std::optional<Vec3> axis_named(std::string_view name) {
  if (name.empty()) {
    return std::nullopt;
  }
  const std::size_t axis = std::string_view("xyz").find(name.back());
  if (axis == std::string_view::npos || name.size() != (name.starts_with('-') ? 2U : 1U)) {
    throw InputError(fmt::format("up must be x, y, z, -x, -y or -z, not \"{}\"", excerpt(name)));
  }
  return Vec3::Unit(static_cast<Eigen::Index>(axis)) * (name.starts_with('-') ? -1 : 1);
}

template <class Reader>
auto read_all(const FitRequest& request, const Reader& read) {
  decltype(read("")) records;
  for (const std::string& path : fit_inputs(request)) {
    const auto more = read(path);
    records.insert(records.end(), more.begin(), more.end());
  }
  return records;
}

/// `notes` gets what the readers have to say.
Calibration fit_world(const FitRequest& request, const World& world,
                      std::vector<std::string>& notes) {
  if (request.subject == "serves") {
    return fit_serves(world, read_all(request, read_serves), request.velocity_delay_s);
  }
  if (request.subject == "flights") {
    const auto read = [&](const std::string& path) {
      return read_flights(path, request.tracker, notes);
    };
    return fit_tracker_flights(world, read_all(request, read), axis_named(request.tracker.up));
  }
  if (request.subject == "racket") {
    return fit_racket(world, read_all(request, read_racket_impacts));
  }
  return fit_table(world, read_all(request, [&](const std::string& path) {
                     return read_table_impacts(path, world.ball);
                   }));
}

void add_round(const StoredServes& stored, const std::string& table, const std::string& of_round,
               std::vector<PlayedServe>& serves, std::vector<std::string>& notes) {
  const std::size_t earlier = serves.size();
  std::vector<std::string> unplanned;
  for (const LandingRow& row : read_landings(table)) {
    Interruption().check();
    std::size_t stored_row = 0;
    try {
      stored_row = stored.results.row_of(row.case_index);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", row.where, error.what()));
    }
    if (!row.seen.tells_anything()) {
      continue;
    }
    if (Plan plan = stored.plan(stored_row); plan.valid()) {
      serves.push_back({fmt::format("case {}{}", row.case_index, of_round), stored.planned,
                        std::move(plan), row.seen});
    } else {
      unplanned.push_back(std::to_string(row.case_index));
    }
  }
  if (serves.size() == earlier) {
    throw InputError(fmt::format("{}: it holds no bounce of a case that has a valid plan in {}",
                                 table, stored.results.path()));
  }
  if (!unplanned.empty()) {
    notes.push_back(fmt::format("left out, as they have no valid plan in {}: cases {}",
                                stored.results.path(), listed(unplanned)));
  }
}

/// The key by which a round's cell is farther from the fit's start than a fit would have moved it.
std::string_view rebuilt_by(const PlanSetup& planned, const PlanSetup& start) {
  constexpr double moved_base_m = 0.001;
  constexpr double moved_launcher_m = 0.03;
  constexpr double turned_base_rad = 9 * rad_per_deg;
  if ((planned.robot.base_m - start.robot.base_m).norm() > moved_base_m) {
    return "robot.base_m";
  }
  if (std::abs(std::remainder(planned.robot.base_yaw_rad - start.robot.base_yaw_rad,
                              rad_per_turn)) > turned_base_rad) {
    return "robot.base_yaw_deg";
  }
  return (planned.serve.hit_point_m - start.serve.hit_point_m).head<2>().norm() > moved_launcher_m
             ? "serve.hit_point_m"
             : "";
}

Scenario start_of_landings(const FitRequest& request) {
  const LandingRound first = landing_rounds(request.data).front();
  return first.table ? StoredServes(first.file)
                           .played_in(request.scenario, request.method, request.overrides)
                     : cell_played_in(LoggedServes(first.file).scenario, first.file,
                                      request.scenario, request.method, request.overrides);
}

Calibration fit_rounds(const FitRequest& request, const PlanSetup& start,
                       std::vector<std::string>& notes) {
  const std::vector<LandingRound> rounds = landing_rounds(request.data);
  std::vector<PlayedServe> serves;
  for (const auto& [file, table] : rounds) {
    const bool first = serves.empty();
    if (table) {
      const StoredServes stored(file);
      stored.check_playable_in(start);
      add_round(stored, *table, rounds.size() > 1 ? " of " + file : "", serves, notes);
    } else {
      const LoggedServes logged(file);
      serves.insert(serves.end(), logged.serves.begin(), logged.serves.end());
      if (!plans_full_motions(start) ||
          start.robot.robot.size() != serves.back().planned->robot.robot.size()) {
        throw InputError(file + ": it was played by another arm than the fit's scenario has");
      }
    }
    if (const std::string_view key = rebuilt_by(*serves.back().planned, start);
        !first && !key.empty()) {
      notes.push_back(fmt::format(
          "{} was planned with another {}, but the fit takes every round to have been played in "
          "one cell; if it was rebuilt, fit the rounds apart",
          table ? RunName(file).path : file, key));
    }
  }
  return fit_landings(start, serves);
}

}  // namespace

std::vector<std::string> fit_inputs(const FitRequest& request) {
  if (request.subject != "landings") {
    return data_files(request.data);
  }
  std::vector<std::string> paths;
  for (const auto& [file, table] : landing_rounds(request.data)) {
    paths.push_back(table ? RunName(file).path : file);
    if (table) {
      paths.push_back(*table);
    }
  }
  return paths;
}

FitResult fit_files(const FitRequest& request) {
  check_fit_options(request);
  std::vector<std::string> notes;
  FitResult result;
  std::string base_json = R"({"format": 1})";
  if (request.subject == "landings") {
    const Scenario start = start_of_landings(request);
    notes = request.scenario ? std::vector<std::string>() : start.fit_warnings;
    result.calibration = fit_rounds(request, start.methods.front().setup, notes);
    base_json = start.resolved_json;
  } else {
    const Scenario start =
        request.scenario ? *request.scenario : load_scenario("", request.overrides);
    const Method& method = method_for_world(start, request.method);
    result.calibration = fit_world(request, method.setup.world, notes);
    if (request.scenario || !request.overrides.empty()) {
      base_json = request.method.empty() ? start.resolved_json : method.resolved_json;
    }
  }
  // The files of one tracker give the same notes.
  notes.erase(std::unique(notes.begin(), notes.end()), notes.end());
  std::vector<std::string>& warnings = result.calibration.warnings;
  warnings.insert(warnings.begin(), notes.begin(), notes.end());
  result.scenario_json = fitted_scenario(base_json, request.subject, result.calibration);
  return result;
}

}  // namespace ttserve
