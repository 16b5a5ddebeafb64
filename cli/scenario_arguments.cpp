#include "cli/scenario_arguments.hpp"

#include <fmt/format.h>

#include "sim/input_error.hpp"

namespace ttserve {
namespace {

Scenario with_warnings_printed(Scenario scenario) {
  print_warnings(scenario.warnings);
  return scenario;
}

}  // namespace

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "ttserve: warning: {}\n", warning);
  }
}

Argument ScenarioArguments::declare(Arguments& arguments, const std::string& names) {
  Argument scenario =
      arguments.add(names, source, "A scenario file, or one that `ttserve scenarios` lists");
  declare_overrides(arguments);
  return scenario;
}

void ScenarioArguments::declare_overrides(Arguments& arguments) {
  arguments.add("--set", overrides, "Override a key in every method, such as serve.nodes=8")
      .repeatable()
      .shown_as("KEY=VALUE");
}

Scenario ScenarioArguments::load() const {
  return with_warnings_printed(load_scenario(source, overrides));
}

Scenario ScenarioArguments::parse(const std::string& json, const std::string& origin) const {
  return with_warnings_printed(parse_scenario(json, origin, overrides));
}

Planner ScenarioArguments::planner(const Method& method) const {
  try {
    return Planner(method.planner_setup());
  } catch (const InputError& error) {
    const std::string which = method.name == "default" ? "" : ", method " + method.name;
    throw InputError(fmt::format("{}{}: {}", source.empty() ? "the default scenario" : source,
                                 which, error.what()));
  }
}

void ScenarioArguments::check_methods(const Scenario& scenario) const {
  for (const Method& method : scenario.methods) {
    std::ignore = planner(method);
  }
}

}  // namespace ttserve
