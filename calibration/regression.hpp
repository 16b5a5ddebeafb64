#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

namespace ttserve {

/// Residuals of one kind and unit, such as points in a plane. Their noise is estimated together.
struct Channel {
  int dimension = 1;       ///< 1 to 3.
  double least_sigma = 0;  ///< No measurement is taken to be more exact than this.
  /// What the noise is taken to be until enough data tell. Only a regression with priors uses it.
  double usual_sigma = 0;
};

/// A robust, bounded regression over independent records. Unknowns are shared by all records, or
/// else each record's own. It knows no table tennis.
struct Regression {
  /// A record's residuals run through the channels, once or over and over.
  std::vector<Channel> channels;
  /// A residual that is not finite is passed over.
  std::function<Eigen::VectorXd(std::size_t record, const Eigen::VectorXd& shared,
                                const Eigen::VectorXd& own)>
      residuals;
  std::vector<std::size_t> records;  ///< Those to use.

  Eigen::VectorXd lower;  ///< Equal bounds hold an unknown.
  Eigen::VectorXd upper;
  Eigen::VectorXd scale;  ///< A change that matters, per shared unknown.
  Eigen::VectorXd own_scale;
  Eigen::VectorXd own_prior_sigma;  ///< About zero; infinite for none.
  Eigen::VectorXd prior_mean;       ///< Of the shared unknowns.
  Eigen::VectorXd prior_sigma;      ///< Empty for none.
};

struct Estimate {
  Eigen::VectorXd shared;
  std::vector<Eigen::VectorXd> own;  ///< Per record, used or not.
  std::vector<double> sigmas;        ///< The noise of each channel.
  Eigen::VectorXd standard_error;
  int observations = 0;  ///< Finite residuals, less the records' own unknowns.
  int outliers = 0;      ///< Records whose median residual is beyond five sigma in some channel.
  bool converged = false;
  std::vector<std::size_t> outlying_records;
  Eigen::MatrixXd covariance;  ///< Of the shared unknowns; zero for those that are held.
};

/// Minimises Cauchy's loss from a first guess of `shared` and `own`, by Levenberg and Marquardt's
/// method with the records' own unknowns eliminated.
Estimate regress(const Regression& problem, Estimate guess);

/// The loss of an estimate under a given noise. A difference of 1 is one standard error.
double regression_loss(const Regression& problem, const Estimate& estimate,
                       const std::vector<double>& sigmas);

}  // namespace ttserve
