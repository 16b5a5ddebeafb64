#pragma once

#include <memory>
#include <string>
#include <vector>

#include "calibration/landings.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {

bool is_replay_log(const std::string& path);

/// The serves of a replay whose tosses a tracker followed.
struct LoggedServes {
  /// Throws InputError if the log has none.
  explicit LoggedServes(const std::string& path);

  Scenario scenario;  ///< Of the replay, with its one method.
  std::vector<PlayedServe> serves;
};

}  // namespace ttserve
