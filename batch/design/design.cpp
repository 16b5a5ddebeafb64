#include "batch/design/design.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>
#include <utility>

#include "batch/design/cell_search.hpp"
#include "batch/design/findings.hpp"
#include "results/analysis/table_formats.hpp"
#include "results/lists.hpp"
#include "scenarios/keys/keys.hpp"
#include "sim/input_error.hpp"
#include "sim/interruption.hpp"
#include "task/cell.hpp"

namespace ttserve::design {
namespace {

/// In iterations, at an effort of 1.
constexpr double usual_search_work = 1.3e6;
constexpr double usual_map_work = 0.15e6;
/// A request that takes more iterations than this is hardly ever met.
constexpr int search_iterations = 200;
constexpr std::size_t most_requests = 500;

/// The cases that are searched, and those that are held out, each in random order.
struct Split {
  std::vector<std::size_t> cases;
  std::vector<Request> requests;
  std::size_t searched = 0;
};

Split split_of(const Targets& targets, const DesignOptions& options) {
  Random random(options.seed);
  Split split;
  std::set<std::size_t> taken;
  while (taken.size() < std::min(targets.size(), most_requests)) {
    if (const std::size_t index = random.bits() % targets.size(); taken.insert(index).second) {
      split.cases.push_back(index);
      split.requests.push_back(targets.request(index));
    }
  }
  split.searched = taken.size() - static_cast<std::size_t>(options.held_out_fraction *
                                                           static_cast<double>(taken.size()));
  return split;
}

/// Without what only adds figures to a plan.
PlanSetup for_trials(PlanSetup setup) {
  setup.replan.reset();
  if (setup.robustness && !setup.robustness->robust) {
    setup.robustness.reset();
  }
  setup.serve.threads = 1;
  return setup;
}

PlanSetup for_search(PlanSetup setup) {
  setup = for_trials(std::move(setup));
  setup.robustness.reset();
  setup.serve.budget = {
      std::min(setup.serve.budget.iterations.value_or(search_iterations), search_iterations)};
  return setup;
}

TriedCell untried(PlanSetup setup) { return {std::make_shared<const PlanSetup>(std::move(setup))}; }

/// Each error has its full size, in a random direction, or with `sign` -1 in the opposite one.
PlanSetup built_off(PlanSetup setup, Random random, double sign) {
  const double off_m = sign * 0.01;
  const double off_rad = sign * rad_per_deg;
  MountedRobot& robot = setup.robot;
  robot.base_m += off_m * random.direction();
  const Vec3 turn_rad = off_rad * random.direction();
  robot.base_yaw_rad += turn_rad.z();
  robot.base_tilt_rad += turn_rad.head<2>();
  setup.serve.hit_point_m.head<2>() += off_m * random.direction().head<2>().normalized();
  robot.racket_centre_m += off_m * random.direction();
  robot.racket_normal =
      Eigen::AngleAxisd(off_rad, robot.racket_normal.cross(random.direction()).normalized()) *
      robot.racket_normal;
  return setup;
}

Scenario with_cell(const Scenario& scenario, const PlanSetup& setup, const Placement& placement) {
  std::vector<std::string> keys;
  const auto set = [&](const std::string& key, const Json& value) {
    keys.push_back(key + '=' + json_line(value));
  };
  const auto numbers = [](const Eigen::VectorXd& values) { return numbers_json(as_list(values)); };
  const Mat3& inertia = setup.robot.racket_inertia_kg_m2;
  set("robot.base_m", numbers(placement.segment<3>(base_x)));
  set("robot.base_yaw_deg", Json::number(placement[base_yaw]));
  set("robot.base_tilt_deg", numbers(placement.segment<2>(base_roll)));
  set("robot.home_deg", numbers(placement.tail(placement.size() - first_home)));
  set("robot.racket_centre_m", numbers(setup.robot.racket_centre_m));
  set("robot.racket_normal", numbers(setup.robot.racket_normal));
  set("robot.racket_inertia_kg_m2",
      Json::list({numbers(inertia.col(0)), numbers(inertia.col(1)), numbers(inertia.col(2))}));
  set("serve.hit_point_m", numbers(setup.serve.hit_point_m));
  return parse_scenario(scenario.resolved_json, "the designed scenario", keys);
}

class DesignRun {
 public:
  DesignRun(const Scenario& scenario, const DesignRequest& request, const std::atomic<bool>& stop)
      : scenario_(scenario),
        method_(scenario.method(request.method)),
        stop_(stop),
        options_(design_options_of(scenario)),
        split_(split_of(scenario.targets, options_)),
        space_(for_search(method_.setup), options_),
        trials_(request.threads, options_.pedestal_radius_m) {
    if (request.on_progress) {
      trials_.on_progress = [this, tell = request.on_progress] {
        // The last trials are guessed to take a tenth as long.
        const double all = 1.1 * options_.effort * (usual_search_work + usual_map_work);
        tell(std::min(trials_.work() / all, 0.99));
      };
    }
  }

  Design run() {
    const Placement chosen = search_cell(space_, searched(), trials_,
                                         options_.effort * usual_search_work, options_.seed, stop_);
    const std::vector<MapSpot> map = map_around(chosen);
    const Scenario designed = with_cell(scenario_, space_.setup_at(chosen), chosen);
    const PlanSetup& setup = designed.method(method_.name).setup;
    std::optional<std::vector<GroupTrials>> groups = assess(setup, most_requests, 4, stop_);
    const bool interrupted = !groups;
    constexpr std::size_t requests_in_haste = 24;
    const std::atomic<bool> never = false;
    const Interruption::Scope to_the_end(never);
    const std::vector<GroupTrials> tried =
        groups ? *groups
               : assess(setup, requests_in_haste, 1, never).value_or(std::vector<GroupTrials>());
    std::vector<TextTable> tables{shares_table(tried, interrupted),
                                  changes_table(space_.own(), chosen), drilling_table(setup),
                                  limits_table(tried), base_map_table(map)};
    std::erase_if(tables, [](const TextTable& table) { return table.rows() == 0; });
    Json json = parse_json(designed.resolved_json, designed.name);
    json.add("designed", record_of(tables, tried.back().after));
    std::erase_if(tables, [](const TextTable& table) { return table.name == "map"; });
    return {json_page(json), tables, interrupted};
  }

 private:
  [[nodiscard]] std::span<const Request> searched() const {
    return std::span(split_.requests).first(split_.searched);
  }

  /// Only the base moves, at its height, and the home pose follows it.
  std::vector<MapSpot> map_around(const Placement& chosen) {
    constexpr int half_width = 4;
    constexpr double step_m = 0.12;
    std::vector<MapSpot> spots;
    for (int across = -half_width; across <= half_width; ++across) {
      for (int along = -half_width; along <= half_width; ++along) {
        Placement change = Placement::Zero(chosen.size());
        change.segment<2>(base_x) = step_m * Vec2(across, along);
        const Placement there = change.isZero() ? chosen : space_.moved(chosen, change);
        if ((there - chosen - change).segment<2>(base_x).norm() < 1e-3) {
          spots.push_back({there.segment<2>(base_x), untried(space_.setup_at(there)),
                           space_.fault_of(there).value_or("")});
        }
      }
    }
    std::vector<TriedCell*> cells;
    for (MapSpot& spot : spots) {
      if (spot.fault.empty()) {
        cells.push_back(&spot.cell);
      }
    }
    const double until = trials_.work() + options_.effort * usual_map_work;
    constexpr std::size_t most_mapped = 60;
    for (std::size_t count = 1;
         spots.size() > 1 && count <= std::min(split_.searched, most_mapped) &&
         trials_.work() < until;
         ++count) {
      if (!trials_.complete(cells, searched().first(count), stop_)) {
        return {};
      }
    }
    return spots.size() > 1 ? spots : std::vector<MapSpot>();
  }

  /// With the scenario's own budget, as a sweep would plan. The requests of the search come last.
  std::optional<std::vector<GroupTrials>> assess(const PlanSetup& setup, std::size_t most,
                                                 int builds, const std::atomic<bool>& stop) {
    std::vector<GroupTrials> groups;
    for (auto [name, requests] :
         {std::pair("held out", std::span<const Request>(split_.requests).subspan(split_.searched)),
          std::pair("searched", searched())}) {
      if (requests.empty()) {
        continue;
      }
      requests = requests.first(std::min(requests.size(), most));
      GroupTrials group{name, untried(for_trials(method_.setup)), untried(for_trials(setup))};
      std::vector<TriedCell*> cells{&group.before};
      builds = groups.empty() ? builds : (builds + 1) / 2;  // The first group's figure counts most.
      group.built_off.reserve(builds);
      for (int build = 0; build < builds; ++build) {
        const Random random(options_.seed, 2 + build / 2);
        cells.push_back(&group.built_off.emplace_back(
            untried(built_off(for_trials(setup), random, build % 2 == 0 ? 1 : -1))));
      }
      TriedCell* const after = &group.after;
      trials_.explains = true;
      const bool explained = trials_.complete({&after, 1}, requests, stop);
      trials_.explains = false;
      if (!explained || !trials_.complete(cells, requests, stop)) {
        return std::nullopt;
      }
      groups.push_back(std::move(group));
    }
    return groups;
  }

  /// The report shows the searched serve of middling ease among those that are met.
  [[nodiscard]] Json record_of(const std::vector<TextTable>& tables, const TriedCell& cell) const {
    std::vector<std::pair<double, std::size_t>> ranked;
    ranked.reserve(cell.trials.size());
    for (const Trial& trial : cell.trials) {
      ranked.emplace_back(trial.loss, split_.cases[ranked.size()]);
    }
    std::ranges::sort(ranked);
    const std::size_t shown = ranked[std::ranges::count(cell.trials, true, &Trial::met) / 2].second;
    std::ostringstream text;
    write_tables(text, tables, TableFormat::json);
    Json record = Json::object();
    record.add("method", Json::string(method_.name));
    record.add("case", Json::number(static_cast<double>(shown)));
    record.add("held_out_cases",
               numbers_json({split_.cases.begin() + static_cast<std::ptrdiff_t>(split_.searched),
                             split_.cases.end()}));
    record.add("plans", Json::number(static_cast<double>(trials_.plans())));
    record.add("tables", parse_json(text.str(), "the design's tables"));
    return record;
  }

  const Scenario& scenario_;
  const Method& method_;
  const std::atomic<bool>& stop_;
  DesignOptions options_;
  Split split_;
  CellSpace space_;
  Trials trials_;
};

}  // namespace
}  // namespace ttserve::design

namespace ttserve {

Design design_cell(const Scenario& scenario, const DesignRequest& request,
                   const std::atomic<bool>& stop) {
  const PlanSetup& setup = scenario.method(request.method).setup;
  if (!plans_full_motions(setup)) {
    throw InputError(
        R"(a design needs the arm's whole motion: set arm.motion to "full", or extend `player`)");
  }
  if (setup.serve.return_stroke) {
    throw InputError("a design places a launcher, and a scenario with a `return` has none");
  }
  return design::DesignRun(scenario, request, stop).run();
}

}  // namespace ttserve
