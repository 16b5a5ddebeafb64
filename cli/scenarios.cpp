#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <memory>

#include "cli/scenario_arguments.hpp"
#include "scenarios/key_reference.hpp"
#include "scenarios/keys/keys.hpp"
#include "scenarios/resolved.hpp"
#include "scenarios/robots/robot_draft.hpp"
#include "scenarios/shipped.hpp"

namespace ttserve {
namespace {

void list_shipped_scenarios() {
  for (const ShippedScenario& shipped : shipped_scenarios()) {
    const Scenario scenario = load_scenario(fmt::format("shipped:{}", shipped.name));
    fmt::print("{:<24} {}\n", shipped.name, scenario.name);
  }
}

/// A method's robot section, in which no limit of the built-in model is left to be null. A model
/// from a file is spelt out with its own.
Json robot_with_limits(const Method& method) {
  Json robot = *parse_json(method.resolved_json, method.name).find("robot");
  for (const JointFigure& figure : joint_figures) {
    const std::string_view key = figure.key;
    Json* shown = robot.find(key);
    const bool is_limit = key.starts_with("max_") || key == "lower_deg" || key == "upper_deg";
    if (!is_limit || shown == nullptr || !robot.find("model")->is(Json::Kind::text) ||
        !(shown->is(Json::Kind::null) || shown->is(Json::Kind::list))) {
      continue;
    }
    std::vector<double> values;
    values.reserve(method.setup.robot.robot.joints.size());
    for (const Joint& joint : method.setup.robot.robot.joints) {
      values.push_back(figure.to_si == 1 || joint.slides() ? joint.*figure.field
                                                           : exact_degrees(joint.*figure.field));
    }
    if (std::ranges::any_of(values, [](double value) { return std::isfinite(value); })) {
      *shown = Json::object().add(figure.key, numbers_json(values));
    }
  }
  return robot;
}

std::string page_with_limits(const Scenario& scenario) {
  Json whole = parse_json(scenario.resolved_json, scenario.name);
  std::vector<Json> robots;
  std::ranges::transform(scenario.methods, std::back_inserter(robots), robot_with_limits);
  std::vector<Json*> own_parts;
  std::ranges::transform(robots, std::back_inserter(own_parts), [](Json& robot) { return &robot; });
  whole.find("robot")->items = take_common(own_parts).items;
  for (std::size_t index = 0; index < robots.size(); ++index) {
    Json& method = whole.find("methods")->items.at(index);
    if (Json* own = method.find("robot")) {
      own->items = robots[index].items;
    } else if (!robots[index].items.empty()) {
      method.add("robot", robots[index]);
    }
  }
  return json_page(whole);
}

Command::Run declare_scenarios(Arguments& arguments) {
  const auto scenario = std::make_shared<ScenarioArguments>();
  const auto keys = std::make_shared<bool>(false);
  scenario->declare(arguments);
  arguments.flag("--keys", *keys, "Describe every key of a scenario, as Markdown");
  return [scenario, keys] {
    if (*keys) {
      fmt::print("{}", key_reference_page());
    } else if (scenario->source.empty() && scenario->overrides.empty()) {
      list_shipped_scenarios();
    } else {
      const Scenario loaded = scenario->load();
      scenario->check_methods(loaded);
      fmt::print("{}", page_with_limits(loaded));
    }
    return Exit::done;
  };
}

const Command scenarios_command{
    "scenarios", "List the shipped scenarios, or check one and print it with every key",
    "ttserve scenarios cell --set racket.rubber=short-pips > my_cell.json", declare_scenarios};

}  // namespace
}  // namespace ttserve
