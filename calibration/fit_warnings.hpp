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

/// Warns of outliers, and of a fit that has not settled.
void judge_fit(const Study& study, const Estimate& estimate, Calibration& result);

/// For each of a study's errors, the figure of every record.
using RecordErrors = std::vector<std::vector<double>>;

/// Warns of a fit that predicts worse than its start, by more than chance explains.
void judge_held_out(const Study& study, const RecordErrors& before, const RecordErrors& held_out,
                    Calibration& result);

}  // namespace ttserve
