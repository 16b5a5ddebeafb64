#pragma once

#include <optional>
#include <string>
#include <vector>

#include "scenarios/measurements/measurements.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {

struct FitRequest {
  std::string subject;  ///< "table", "flights", "serves", "racket" or "landings".
  /// Tables, or folders of them. For landings, FILE.h5[:METHOD] and its table in turn, or
  /// the logs of replays with a tracker.
  std::vector<std::string> data;
  /// Where the fit starts. Without it: from the defaults, or for landings from the first results
  /// file's own scenario.
  std::optional<Scenario> scenario;
  std::string method;  ///< Of `scenario`, where its methods differ.
  double velocity_delay_s = 0;
  TrackerOptions tracker;
  std::vector<std::string> overrides;  ///< `key.path=value` over the start, without `scenario`.
};

struct FitResult {
  Calibration calibration;
  std::string scenario_json;  ///< The start with the fitted constants, and the record of the fit.
};

/// Every file of data that a request reads.
std::vector<std::string> fit_inputs(const FitRequest& request);

/// `ttserve fit`, but for writing the scenario. Throws InputError.
FitResult fit_files(const FitRequest& request);

}  // namespace ttserve
