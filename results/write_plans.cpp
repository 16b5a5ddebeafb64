#include "results/write_plans.hpp"

#include <nlohmann/json.hpp>

#include "results/results_writer.hpp"
#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {
namespace {

using ScenarioJson = nlohmann::ordered_json;

ScenarioJson with_methods(const Scenario& scenario, const std::vector<std::string>& names) {
  ScenarioJson json = ScenarioJson::parse(scenario.resolved_json);
  ScenarioJson kept = ScenarioJson::array();
  for (const std::string& name : names) {
    for (const ScenarioJson& method : json.value("methods", ScenarioJson::array())) {
      if (method.at("name") == name) {
        kept.push_back(method);
      }
    }
  }
  if (!kept.empty()) {
    json["methods"] = kept;
  }
  return json;
}

ScenarioJson listed_targets(const std::vector<Plan>& plans) {
  Targets targets = Targets::listing({});
  for (const Plan& plan : plans) {
    targets.add(plan.request());
  }
  return ScenarioJson::parse(
      json_line(Keys([&](Keys& keys) { targets_keys(keys, targets); }).write()));
}

}  // namespace

void write_plans(OutputFile& output, const Scenario& scenario,
                 const std::vector<MethodPlans>& methods) {
  const std::vector<Plan>& cases = methods.at(0).plans;
  ResultsHeader header{.provenance = current_provenance(scenario), .sweep_size = cases.size()};
  header.provenance.seed.reset();
  std::vector<std::string> names;
  for (const MethodPlans& method : methods) {
    header.layout.push_back(layout_of(scenario.method(method.method), Trajectories::kept));
    names.push_back(header.layout.back().name);
  }
  ScenarioJson json = with_methods(scenario, names);
  json["targets"] = listed_targets(cases);
  header.scenario_json = json.dump();

  std::string packed;
  for (std::size_t row = 0; row < cases.size(); ++row) {
    pack_case(row, cases[row].request(), packed);
    for (std::size_t i = 0; i < methods.size(); ++i) {
      pack_plan(header.layout[i], methods[i].plans.at(row), packed);
    }
  }
  TextWidths widths(header.layout);
  widths.add(packed);
  ResultsWriter writer(output, header, widths);
  writer.add(packed);
  writer.commit();
}

Scenario with_only_method(const Scenario& scenario, const std::string& method) {
  return parse_scenario(with_methods(scenario, {scenario.method(method).name}).dump(),
                        scenario.name);
}

}  // namespace ttserve
