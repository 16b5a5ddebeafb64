#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scenarios/integrator_study.hpp"
#include "scenarios/targets.hpp"
#include "solvers/setup.hpp"

namespace ttserve {

struct Method {
  std::string name;  ///< Fit to name an HDF5 group.
  PlanSetup setup;
  /// Every key of the setup with its value: a scenario of its own, without name and targets.
  std::string resolved_json;
};

struct Scenario {
  std::string name;
  Targets targets;
  std::optional<IntegratorStudy> integrator_study;
  std::vector<Method> methods;  ///< At least one.
  /// Every key with its value, robot model included: it stands alone, wherever it is read. What all
  /// methods share is at the top, and the rest in each entry of `methods`.
  std::string resolved_json;
  std::vector<std::string> warnings;
  std::vector<std::string> files_read;  ///< Its own, those that it extends, and its targets'.

  /// An empty name means the only method. Throws InputError that lists the names.
  [[nodiscard]] const Method& method(const std::string& method_name) const;
};

/// Reads a file or else a shipped scenario; "shipped:cell" is never a file, and an empty source
/// gives the defaults. Each override is `key.path=value`, and holds for every method. Throws
/// InputError that names the file, the key and the rule.
Scenario load_scenario(const std::string& source, const std::vector<std::string>& overrides = {});

/// The same from text, such as the scenario in a results file. `origin` names it in messages.
Scenario parse_scenario(const std::string& json, const std::string& origin,
                        const std::vector<std::string>& overrides = {});

}  // namespace ttserve
