#include "batch/stored_serves.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "results/analysis/run.hpp"
#include "results/write_plans.hpp"
#include "scenarios/measurements/fitted_scenario.hpp"
#include "scenarios/resolved.hpp"
#include "sim/input_error.hpp"
#include "task/cell.hpp"

namespace ttserve {
namespace {

/// What a method without an arm says of a cell.
Json stated_cell(const Method& method) {
  const Json defaults = parse_json(load_scenario("").methods.front().resolved_json, "the defaults");
  Json stated = parse_json(method.resolved_json, method.name);
  for (Json& section : stated.items) {
    if (section.key == "robot" || section.key == "toss" || section.key == "launcher" ||
        section.key == "serve") {
      const Json* usual = defaults.find(section.key);
      std::erase_if(section.items, [&](const Json& item) {
        const Json* usual_item = usual->find(item.key);
        return !shapes_a_serve(section.key + '.' + item.key) ||
               (usual_item != nullptr && item.same_as(*usual_item));
      });
    }
  }
  std::erase_if(stated.items, [](const Json& section) {
    return !shapes_a_serve(section.key + '.') && section.key != "serve" &&
           section.key != "fit_warnings";
  });
  return stated;
}

}  // namespace

bool shapes_a_serve(std::string_view key) {
  const std::string_view section = key.substr(0, key.find('.'));
  return section == "ball" || section == "table" || section == "racket" || section == "robot" ||
         section == "toss" || section == "launcher" || section == "clearances" ||
         key == "serve.hit_point_m";
}

StoredServes::StoredServes(const std::string& file_and_method)
    : results(RunName(file_and_method).path),
      method(results.method(RunName(file_and_method).method)),
      planned(std::make_shared<const PlanSetup>(results.scenario().method(method).setup)) {}

Plan StoredServes::plan(std::size_t row) const {
  Plan stored = results.stored_plan(method, row);
  const bool lacks_motion =
      stored.valid() && plans_full_motions(*planned) && !results.has_trajectories(method);
  return lacks_motion ? plan_with_motion(results, method, row) : stored;
}

Scenario StoredServes::played_in(const std::optional<Scenario>& other,
                                 const std::string& other_method,
                                 const std::vector<std::string>& overrides) const {
  return cell_played_in(with_only_method(results.scenario(), method), results.path(), other,
                        other_method, overrides);
}

Scenario cell_played_in(const Scenario& stored, const std::string& path,
                        const std::optional<Scenario>& other, const std::string& other_method,
                        const std::vector<std::string>& overrides) {
  const std::string& method = stored.methods.front().name;
  Json own = parse_json(stored.resolved_json, path);
  if (other) {
    const bool has_namesake = std::any_of(other->methods.begin(), other->methods.end(),
                                          [&](const Method& one) { return one.name == method; });
    const Method& chosen = other_method.empty() && has_namesake
                               ? other->method(method)
                               : method_for_world(*other, other_method);
    if (chosen.setup.arm) {
      return with_only_method(*other, chosen.name);
    }
    merge_over(own, stated_cell(chosen));
  }
  return parse_scenario(json_line(own), path, overrides);
}

void StoredServes::check_playable_in(const PlanSetup& real) const {
  if (planned->serve.return_stroke) {
    throw InputError(results.path() +
                     ": its plans are returns, and only serves can be played again");
  }
  if (plans_full_motions(*planned) && real.robot.robot.size() != planned->robot.robot.size()) {
    throw InputError(fmt::format("{}: its motions have {} joints, but the scenario's robot has {}",
                                 results.path(), planned->robot.robot.size(),
                                 real.robot.robot.size()));
  }
}

}  // namespace ttserve
