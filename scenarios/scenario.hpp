#pragma once

#include <string>
#include <vector>

#include "scenarios/targets.hpp"
#include "solvers/setup.hpp"

namespace ttserve {

struct Method {
  std::string name;
  PlanSetup setup;
};

struct Scenario {
  std::string name;
  Targets targets;
  std::vector<Method> methods;  ///< At least one.
  /// Every key with its value, robot model included: it stands alone, wherever it is read.
  std::string resolved_json;
  std::vector<std::string> warnings;

  /// An empty name means the only method. Throws InputError that lists the names.
  [[nodiscard]] const Method& method(const std::string& method_name) const;
};

/// Reads a file or a shipped scenario; an empty source gives the defaults. Each override is
/// `key.path=value`. Throws InputError that names the file, the key and the rule.
Scenario load_scenario(const std::string& source, const std::vector<std::string>& overrides = {});

/// The same from text, such as the scenario in a results file. `origin` names it in messages.
Scenario parse_scenario(const std::string& json, const std::string& origin,
                        const std::vector<std::string>& overrides = {});

}  // namespace ttserve
