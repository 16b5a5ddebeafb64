#pragma once

#include "calibration/study.hpp"

// What a fit says of itself.

namespace ttserve {

/// Where a constant ended, in the fit's coordinates.
struct ConstantEnd {
  double start = 0;
  double reached = 0;
  bool held = false;
  double prior_sigma = 0;  ///< 0 for none.
};

/// Warns of a constant that is held or on a bound. True if it is neither, and so has a standard
/// error.
bool judge_constant(const Constant& constant, const FittedConstant& fitted, const ConstantEnd& end,
                    Calibration& result);

/// Warns of outliers, and of a fit that has not settled or does not predict better than its start.
void judge_fit(const Study& study, const Estimate& estimate, Calibration& result);

}  // namespace ttserve
