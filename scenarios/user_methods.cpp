#include "scenarios/user_methods.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "scenarios/resolved.hpp"
#include "scenarios/text/json.hpp"
#include "sim/input_error.hpp"

namespace ttserve {

Scenario with_user_methods(const Scenario& scenario, const std::vector<UserMethod>& methods,
                           OwnMethods own, const std::string& cell_of) {
  const Method& host = cell_of.empty() ? scenario.methods.front() : scenario.method(cell_of);
  Json whole = parse_json(scenario.resolved_json, scenario.name);
  std::vector<Json>& listed = whole.find("methods")->items;
  const Json host_keys = listed.at(&host - scenario.methods.data());
  if (own == OwnMethods::left_out) {
    listed.clear();
  }
  for (const UserMethod& method : methods) {
    Json entry = host_keys;
    merge_over(
        entry,
        parse_json(method.answers == AnswerKind::motions
                       ? R"({"answers": "motions", "replan": null, "arm": {"motion": "full"}})"
                       : R"({"answers": "strokes", "replan": null, "arm": null})",
                   "a user's method"));
    *entry.find("name") = Json::object().add("name", Json::string(method.name));
    const auto namesake = std::ranges::find_if(
        listed, [&](const Json& one) { return one.find("name")->text == method.name; });
    if (namesake == listed.end()) {
      listed.push_back(entry);
    } else if (scenario.method(method.name).answers) {
      *namesake = entry;
    } else {
      throw InputError(fmt::format(
          "the scenario already has a method \"{}\"; give yours another name", method.name));
    }
  }
  Scenario joined = parse_scenario(json_line(whole), scenario.name);
  joined.files_read = scenario.files_read;
  return joined;
}

}  // namespace ttserve
