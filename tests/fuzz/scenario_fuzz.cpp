#include <algorithm>

#include "scenarios/differences.hpp"
#include "scenarios/scenario.hpp"
#include "scenarios/text/text_file.hpp"
#include "tests/fuzz/fuzz.hpp"

// The input is a scenario and, after a line with "--set", one override.
void ttserve::fuzz(const std::string& bytes) {
  const auto text = read_or_refuse([&] { return decode_text(bytes, "input"); });
  // Without these a scenario can name no file outside the working folder.
  if (!text || text->find_first_of("/\\") != std::string::npos) {
    return;
  }
  const std::string mark = "\n--set ";
  const std::size_t end = text->find(mark);
  std::vector<std::string> overrides;
  if (end != std::string::npos) {
    overrides.push_back(text->substr(end + mark.size()));
  }
  const auto scenario =
      read_or_refuse([&] { return parse_scenario(text->substr(0, end), "input", overrides); });
  if (scenario) {
    const Scenario again = parse_scenario(scenario->resolved_json, "resolved");
    require(again.resolved_json == scenario->resolved_json, "resolving is a fixed point");
    require(differences(scenario->resolved_json, again.resolved_json).empty(), "nothing differs");
  }
}
