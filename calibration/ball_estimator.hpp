#pragma once

#include <cstddef>
#include <vector>

#include "sim/ball/rollout.hpp"

namespace ttserve {

/// The ball's centre as a tracker saw it.
struct TimedPosition {
  double time_s = absent;  ///< Of the exposure.
  Vec3 position_m = Vec3::Constant(absent);
};

/// Of the position and then the velocity.
using BallCovariance = Eigen::Matrix<double, 6, 6>;

/// What is believed of a free flight before any of it is seen.
struct FlightPrior {
  PathPoint start;  ///< Its spin is taken as known.
  BallCovariance covariance = BallCovariance::Identity();
  /// The standard deviation of a constant acceleration that the law of flight leaves out.
  double acceleration_m_s2 = 0.02;
  double noise_m = 0.003;  ///< Of the tracker, per axis, until its positions tell.
  /// Positions are passed over outside these times, and within this distance of the start, where a
  /// ball may be at rest.
  Bounds window_s{-unbounded, unbounded};
  double resting_radius_m = 0;
};

struct BallEstimate {
  /// Whether enough positions lie on one flight that the prior allows. If not, the ball and its
  /// covariance are the prior's.
  bool found = false;
  PathPoint ball;
  BallCovariance covariance = BallCovariance::Zero();
  int inliers = 0;                ///< The positions on that flight.
  Bounds seen_s{absent, absent};  ///< The times of the first and the last of them.
  double noise_m = absent;        ///< Their standard deviation about it, per axis.
};

/// Finds a ball's flight among timed positions. The estimate is the mode of the posterior under the
/// law of flight, with the inliers chosen by MSAC (Torr and Zisserman, 2000). So it bears outliers,
/// gaps and other balls, and does not depend on the order of the positions.
///
///     estimator.expect(toss_prior(launcher, launch, scatter, ball));
///     estimator.add({time_s, position_m});  // For each frame.
///     const BallEstimate estimate = estimator.at(now_s);
///
/// Only construction allocates. Use one per thread.
class BallEstimator {
 public:
  static constexpr std::size_t capacity = 4096;

  explicit BallEstimator(const Ball& ball);

  /// Forgets all positions.
  void expect(const FlightPrior& prior);

  /// Passes over a position that is not finite, repeats a recent one, or is beyond the capacity.
  void add(const TimedPosition& seen);

  /// The ball at any time up to five seconds after the prior's start.
  BallEstimate at(double time_s);

 private:
  // The unknowns are the start's position and velocity, and the constant acceleration.
  using Unknowns = Eigen::Matrix<double, 9, 1>;
  using Information = Eigen::Matrix<double, 9, 9>;
  /// A position or a velocity, and then its derivatives by the start's velocity.
  using Figure = Eigen::Matrix<double, 3, 4>;

  struct Node {
    Figure position;
    Figure velocity;
  };

  /// One position: `residual_m` ≈ `slopes` × the unknowns' departure from the prior.
  struct Row {
    double time_s;
    Vec3 residual_m;
    Eigen::Matrix<double, 3, 9> slopes;
  };

  void fly(const Unknowns& departure, double until_s);
  [[nodiscard]] Node node_at(double time_s) const;
  [[nodiscard]] Row row_of(const TimedPosition& seen) const;
  void choose_candidates();
  [[nodiscard]] Unknowns best_guess() const;
  void refine(Unknowns& departure, Information& information, BallEstimate& estimate) const;
  void describe(const Unknowns& departure, const Information& information,
                BallEstimate& estimate) const;

  Ball ball_;
  FlightPrior prior_;
  Information prior_information_ = Information::Identity();
  std::vector<TimedPosition> seen_;
  std::vector<TimedPosition> candidates_;  ///< Those that the prior allows at all.
  std::vector<Row> rows_;                  ///< Of the candidates.
  Unknowns flown_ = Unknowns::Zero();      ///< The departure of the flight in `nodes_`.
  std::vector<Node> nodes_;
};

}  // namespace ttserve
