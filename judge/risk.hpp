#pragma once

#include "judge/monte_carlo.hpp"

namespace ttserve {

/// How likely a stroke is to fail, from the first-order effect of each error on the distances to
/// the net, the lines and the blade's rim. It is smooth, and costs a tenth of a Monte Carlo.
struct Risk {
  /// The standard deviation of each distance that a margin protects.
  ServeMargins deviations;
  double of_flight = 1;  ///< The sum over the net and the lines, so never too low by an overlap.
  double of_miss = 0;    ///< Of missing the blade.

  [[nodiscard]] double valid_probability() const {
    return std::max(1 - of_flight, 0.0) * (1 - of_miss);
  }
};

Risk linear_risk(const NominalServe& serve, const Stroke& stroke, const Scatter& scatter);

/// The number of standard deviations that a normal error exceeds with a probability.
double deviations_at_risk(double probability);

}  // namespace ttserve
