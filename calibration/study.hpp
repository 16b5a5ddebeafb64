#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "calibration/calibration.hpp"
#include "calibration/constants.hpp"
#include "calibration/regression.hpp"

namespace ttserve {

/// What tells one kind of fit from another.
struct Study {
  std::string records_name;  ///< Such as "serves".
  std::size_t records = 0;
  std::size_t least_records = 3;
  std::vector<Constant> constants;  ///< Where data cannot tell two apart, the later one is held.
  std::vector<Channel> channels;
  /// Predicted less measured, for a record and its own unknowns.
  std::function<Eigen::VectorXd(std::size_t, const FitModel&, const Eigen::VectorXd&)> residuals;

  std::vector<Eigen::VectorXd> own;  ///< A first guess per record; empty where they have none.
  Eigen::VectorXd own_scale;
  Eigen::VectorXd own_prior_sigma;

  std::vector<FitError> errors;  ///< Their labels and units.
  /// A record's figure for each of `errors`. By default, the length of each channel's residual.
  std::function<std::vector<double>(std::size_t, const FitModel&)> measure;

  /// One per constant, about its starting value, or none. With priors no constant is held.
  std::vector<double> prior_sigmas;
  /// One per record, or none. Records of one name are repetitions, and are held out together.
  std::vector<std::string> record_names;
  /// Where the search begins, if the start is no good place for that.
  std::optional<FitModel> first_guess;
};

/// Fits the constants that the data determine, and cross-validates them. Draws no plots.
Calibration calibrate(const Study& study, const FitModel& start);

/// `start` with the constants that `calibrate` found.
FitModel fitted_model(const Study& study, FitModel start, const Calibration& calibration);

/// One fit of all the constants, with no judgement of it.
Estimate fit_once(const Study& study, const FitModel& start);

/// The loss of an estimate of `fit_once` under a given noise, to compare it with another study's.
double study_loss(const Study& study, const FitModel& start, const Estimate& estimate,
                  const std::vector<double>& sigmas);

/// `start` with the constants that `fit_once` found.
FitModel estimated_model(const Study& study, const FitModel& start, const Estimate& estimate);

/// The points of a curve for a plot, from 0 to a little past the largest x of the data.
FitPlot::Series curve_over(const FitPlot::Series& data, std::string name,
                           const std::function<double(double)>& curve);

}  // namespace ttserve
