#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scenarios/integrator_study.hpp"
#include "scenarios/targets.hpp"
#include "task/setup.hpp"

// Reads what a user wrote into the setups that a Planner takes. docs/scenarios.md lists the keys.
//
//   const Scenario scenario = load_scenario("cell", {"serve.rules=doubles"});
//   Planner planner(scenario.method("").setup);
//   const Plan plan = planner.plan(scenario.targets.at(0));

namespace ttserve {

/// What a user's method hands in.
enum class AnswerKind { strokes, motions };

/// One way of planning a scenario's targets: an entry of `methods`, read over the rest.
struct Method {
  std::string name;  ///< Fit to name an HDF5 group. "default" where the scenario lists none.
  PlanSetup setup;   ///< Checked, with its robot mounted and its home pose found.
  /// Every key of the setup with its value: a scenario of its own, without name and targets.
  std::string resolved_json;
  /// Set where the answers came from a user's own method, and not from a Planner.
  std::optional<AnswerKind> answers{};

  /// The setup, to plan with. Throws InputError for a user's method.
  [[nodiscard]] const PlanSetup& planner_setup() const;
};

/// A scenario that has been read and checked. It is a plain value, which refers to no open file,
/// and threads may share a const one.
struct Scenario {
  std::string name;  ///< A title for tables and reports.
  Targets targets;   ///< The cases of a sweep, which all methods share.
  std::optional<IntegratorStudy> integrator_study;  ///< A sweep runs it beside its cases.
  std::vector<Method> methods;                      ///< At least one, in the order of the file.
  /// Every key with its value, robot model included: it stands alone, wherever it is read. What all
  /// methods share is at the top, and the rest in each entry of `methods`.
  std::string resolved_json;
  /// What is allowed but probably a mistake, a line each with its file and key. Nothing prints
  /// them: the caller should show them to its user.
  std::vector<std::string> warnings;
  std::vector<std::string> files_read;  ///< Its own, those that it extends, and its targets'.
  /// Those of `warnings` that repeat the doubts of a fit about its constants. They hold for every
  /// plan made with them, so whatever uses stored plans should show these again.
  std::vector<std::string> fit_warnings;

  /// An empty name means the only method. Throws InputError that lists the names.
  [[nodiscard]] const Method& method(const std::string& method_name) const;
};

/// Reads a file or else a shipped scenario; "shipped:cell" is never a file, and an empty source
/// gives the defaults. Paths in a file are relative to that file.
///
/// Each override is `key.path=value`, as after `--set`. The value is JSON, though a text needs no
/// quotes and a list of numbers no brackets. Overrides are read last, in order, and hold for every
/// method.
///
/// Throws InputError that names the file, the line, the key and the rule that it breaks.
Scenario load_scenario(const std::string& source, const std::vector<std::string>& overrides = {});

/// The same from text, such as the scenario in a results file. `origin` names it in messages, and
/// its paths are relative to the working directory.
Scenario parse_scenario(const std::string& json, const std::string& origin,
                        const std::vector<std::string>& overrides = {});

}  // namespace ttserve
