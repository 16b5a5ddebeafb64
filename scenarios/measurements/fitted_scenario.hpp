#pragma once

#include <string>

#include "calibration/calibration.hpp"
#include "scenarios/scenario.hpp"

namespace ttserve {

/// For work that needs only ball, table and racket: no name is needed where all the methods share
/// those. Throws InputError that lists the names.
const Method& method_for_world(const Scenario& scenario, const std::string& name);

/// A scenario's text: `base_json` with the fitted constants in place, and the record of the fit
/// under the key `fit`.
std::string fitted_scenario(const std::string& base_json, const std::string& subject,
                            const Calibration& calibration);

}  // namespace ttserve
