#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "results/results.hpp"

namespace ttserve {

/// One method's plans in a results file, to be played again.
struct StoredServes {
  /// From FILE.h5 or FILE.h5:METHOD.
  explicit StoredServes(const std::string& file_and_method);

  /// With its motion, if it is valid and has one that a robot can run.
  [[nodiscard]] Plan plan(std::size_t row) const;

  /// The scenario of the cell in which they are played, with one method: `other`, or else their
  /// own with the overrides. An `other` without an arm describes no whole cell: it gives ball,
  /// table and rubber, and of mount and toss only what it changes from the defaults.
  [[nodiscard]] Scenario played_in(const std::optional<Scenario>& other,
                                   const std::string& other_method,
                                   const std::vector<std::string>& overrides) const;

  /// Throws InputError, naming the file, if they cannot be played there.
  void check_playable_in(const PlanSetup& real) const;

  Results results;
  std::string method;
  std::shared_ptr<const PlanSetup> planned;
};

/// `StoredServes::played_in` for any stored scenario of one method. `path` names its file.
Scenario cell_played_in(const Scenario& stored, const std::string& path,
                        const std::optional<Scenario>& other, const std::string& other_method,
                        const std::vector<std::string>& overrides);

/// Whether a scenario's key changes what a stored motion does to the ball.
bool shapes_a_serve(std::string_view key);

}  // namespace ttserve
