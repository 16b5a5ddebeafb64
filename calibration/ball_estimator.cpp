#include "calibration/ball_estimator.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "sim/contact.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

constexpr double estimate_step_s = 0.02;
constexpr double longest_estimate_s = 5;
/// A ball may be on its way so long before the prior's start.
constexpr double earliest_estimate_s = 0.3;

// In standard deviations.
constexpr double candidate_gate = 8;
constexpr double inlier_gate = 4;
constexpr double most_surprise = 6;

constexpr int fewest_inliers = 6;
constexpr double least_inlier_share = 0.4;  ///< Of the candidates.
constexpr Bounds credible_noise_m{0.0002, 0.02};

}  // namespace

BallEstimator::BallEstimator(const Ball& ball) : ball_(ball) {
  seen_.reserve(capacity);
  candidates_.reserve(capacity);
  rows_.reserve(capacity);
  nodes_.reserve(static_cast<std::size_t>(longest_estimate_s / estimate_step_s) + 3);
}

void BallEstimator::expect(const FlightPrior& prior) {
  constexpr double least_variance = 1e-12;
  prior_ = prior;
  prior_.noise_m = std::clamp(prior.noise_m, credible_noise_m.lowest, credible_noise_m.highest);
  Information covariance = least_variance * Information::Identity();
  covariance.topLeftCorner<6, 6>() += prior.covariance;
  covariance.diagonal().tail<3>().array() += std::pow(prior.acceleration_m_s2, 2);
  prior_information_ = covariance.llt().solve(Information::Identity());
  seen_.clear();
}

// A tracker that has lost the ball may repeat its last position under new stamps.
void BallEstimator::add(const TimedPosition& seen) {
  constexpr std::ptrdiff_t recent = 16;
  const Bounds flight_s{-earliest_estimate_s, longest_estimate_s};
  const auto repeated = [&](const TimedPosition& old) { return old.position_m == seen.position_m; };
  if (seen_.size() < capacity && seen.position_m.allFinite() &&
      prior_.window_s.contains(seen.time_s) &&
      flight_s.contains(seen.time_s - prior_.start.time_s) &&
      (seen.position_m - prior_.start.state.position_m).norm() >= prior_.resting_radius_m &&
      std::none_of(seen_.end() - std::min(recent, std::ssize(seen_)), seen_.end(), repeated)) {
    seen_.push_back(seen);
  }
}

// The derivatives are differences of three more flights.
void BallEstimator::fly(const Unknowns& departure, double until_s) {
  constexpr double step_m_s = 1e-5;
  flown_ = departure;
  std::array<BallState, 4> balls;
  for (int flight = 0; flight < 4; ++flight) {
    balls[flight] = prior_.start.state;
    balls[flight].position_m += departure.head<3>();
    balls[flight].velocity_m_s += departure.segment<3>(3);
    if (flight > 0) {
      balls[flight].velocity_m_s[flight - 1] += step_m_s;
    }
  }
  const double span_s = std::clamp(until_s - prior_.start.time_s, 0.0, longest_estimate_s);
  nodes_.resize(static_cast<std::size_t>(span_s / estimate_step_s) + 2);
  for (Node& node : nodes_) {
    for (int flight = 0; flight < 4; ++flight) {
      node.position.col(flight) = balls[flight].position_m;
      node.velocity.col(flight) = balls[flight].velocity_m_s;
      balls[flight] = flown(ball_, balls[flight], estimate_step_s);
    }
    for (Figure* figure : {&node.position, &node.velocity}) {
      figure->rightCols<3>() = (figure->rightCols<3>().colwise() - figure->col(0)) / step_m_s;
    }
  }
}

// Hermite's cubic, which also reaches back before the start.
BallEstimator::Node BallEstimator::node_at(double time_s) const {
  constexpr double h = estimate_step_s;
  const double steps = (time_s - prior_.start.time_s) / h;
  const double first = std::clamp(std::floor(steps), 0.0, static_cast<double>(nodes_.size() - 2));
  const Node& from = nodes_[static_cast<std::size_t>(first)];
  const Node& to = nodes_[static_cast<std::size_t>(first) + 1];
  const double s = steps - first;
  const Figure mean = (to.position - from.position) / h;
  const Figure square = 3 * mean - 2 * from.velocity - to.velocity;
  const Figure cube = from.velocity + to.velocity - 2 * mean;
  return {from.position + h * s * (from.velocity + s * (square + s * cube)),
          from.velocity + s * (2 * square + 3 * s * cube)};
}

BallEstimator::Row BallEstimator::row_of(const TimedPosition& seen) const {
  const Figure position = node_at(seen.time_s).position;
  const double since_s = seen.time_s - prior_.start.time_s;
  Row row{seen.time_s};
  row.slopes << Mat3::Identity(), position.rightCols<3>(), since_s * since_s / 2 * Mat3::Identity();
  row.residual_m = seen.position_m - position.col(0) + row.slopes.leftCols<6>() * flown_.head<6>();
  return row;
}

/// After the prior's own flight has been flown.
void BallEstimator::choose_candidates() {
  candidates_.clear();
  rows_.clear();
  for (const TimedPosition& seen : seen_) {
    const Row row = row_of(seen);
    const Eigen::Matrix<double, 3, 6> slopes = row.slopes.leftCols<6>();
    const Eigen::Array3d variances_m2 =
        slopes.lazyProduct(prior_.covariance).cwiseProduct(slopes).rowwise().sum().array() +
        std::pow(prior_.acceleration_m_s2 * row.slopes(0, 6), 2) + std::pow(prior_.noise_m, 2);
    if ((row.residual_m.array().square() / variances_m2).sum() <= std::pow(candidate_gate, 2)) {
      candidates_.push_back(seen);
      rows_.push_back(row);
    }
  }
}

// Each guess is the prior and three positions, one from each third of the flight.
BallEstimator::Unknowns BallEstimator::best_guess() const {
  constexpr int most_guesses = 40;
  constexpr double good_loss_share = 0.3;
  const double gate_m2 = std::pow(1.5 * inlier_gate * prior_.noise_m, 2);
  const double weight = std::pow(prior_.noise_m, -2);
  const auto count = static_cast<double>(rows_.size());
  Random random(1);
  Unknowns best = Unknowns::Zero();
  double least_loss = unbounded;
  for (int guess = 0; guess < most_guesses && least_loss > good_loss_share * count; ++guess) {
    Information information = prior_information_;
    Unknowns pull = Unknowns::Zero();
    for (int third = 0; third < 3; ++third) {
      const auto drawn = static_cast<std::size_t>((third + random.uniform()) * count / 3);
      const Row& row = rows_[std::min(drawn, rows_.size() - 1)];
      information += weight * row.slopes.transpose().lazyProduct(row.slopes);
      pull += weight * row.slopes.transpose() * row.residual_m;
    }
    const Unknowns departure = information.llt().solve(pull);
    double loss = 0;
    for (const Row& row : rows_) {
      loss += std::min((row.residual_m - row.slopes * departure).squaredNorm() / gate_m2, 1.0);
    }
    if (loss < least_loss) {
      least_loss = loss;
      best = departure;
    }
  }
  return best;
}

/// Chooses the inliers, solves for them and measures their noise, until the choice stands.
void BallEstimator::refine(Unknowns& departure, Information& information,
                           BallEstimate& estimate) const {
  constexpr int most_rounds = 8;
  constexpr double stated_noise_counts = 9;  // As so many measured coordinates.
  constexpr double fitted_unknowns = 6;
  for (int round = 0, last_inliers = -1; round < most_rounds && estimate.inliers != last_inliers;
       ++round) {
    last_inliers = round == 0 ? -1 : estimate.inliers;
    const double gate_m2 = std::pow(inlier_gate * estimate.noise_m, 2);
    Information moments = Information::Zero();
    Unknowns pull = Unknowns::Zero();
    double squares_m2 = stated_noise_counts * std::pow(prior_.noise_m, 2);
    estimate.inliers = 0;
    for (const Row& row : rows_) {
      if (const double m2 = (row.residual_m - row.slopes * departure).squaredNorm(); m2 < gate_m2) {
        moments += row.slopes.transpose().lazyProduct(row.slopes);
        pull += row.slopes.transpose() * row.residual_m;
        squares_m2 += m2;
        estimate.seen_s = {estimate.inliers++ == 0 ? row.time_s : estimate.seen_s.lowest,
                           row.time_s};
      }
    }
    const double counts =
        stated_noise_counts + std::max(3 * estimate.inliers - fitted_unknowns, 0.);
    estimate.noise_m = std::max(std::sqrt(squares_m2 / counts), credible_noise_m.lowest);
    const double weight = std::pow(estimate.noise_m, -2);
    information = prior_information_ + weight * moments;
    departure = information.llt().solve(weight * pull);
  }
}

void BallEstimator::describe(const Unknowns& departure, const Information& information,
                             BallEstimate& estimate) const {
  const Node node = node_at(estimate.ball.time_s);
  const double since_s = estimate.ball.time_s - prior_.start.time_s;
  const Mat3 one = Mat3::Identity();
  Eigen::Matrix<double, 6, 9> slopes;
  slopes << one, node.position.rightCols<3>(), since_s * since_s / 2 * one, Mat3::Zero(),
      node.velocity.rightCols<3>(), since_s * one;
  Unknowns unflown = departure;
  unflown.head<6>() -= flown_.head<6>();
  estimate.ball.state = {node.position.col(0) + slopes.topRows<3>() * unflown,
                         node.velocity.col(0) + slopes.bottomRows<3>() * unflown,
                         prior_.start.state.spin_rad_s};
  const Information covariance = information.llt().solve(Information::Identity());
  estimate.covariance = slopes.lazyProduct(covariance).eval().lazyProduct(slopes.transpose());
}

BallEstimate BallEstimator::at(double time_s) {
  constexpr int most_flights = 3;
  constexpr double linear_within_m_s = 0.05;
  std::sort(seen_.begin(), seen_.end(), [](const TimedPosition& a, const TimedPosition& b) {
    return std::tuple(a.time_s, a.position_m.sum()) < std::tuple(b.time_s, b.position_m.sum());
  });
  BallEstimate unseen{.ball = {time_s}};
  if (!std::isfinite(time_s + prior_.start.time_s)) {
    unseen.ball.state = {Vec3::Constant(absent), Vec3::Constant(absent)};
    return unseen;
  }
  const double until_s = seen_.empty() ? time_s : std::max(time_s, seen_.back().time_s);
  fly(Unknowns::Zero(), until_s);
  describe(Unknowns::Zero(), prior_information_, unseen);
  choose_candidates();
  if (std::ssize(rows_) < fewest_inliers) {
    return unseen;
  }

  BallEstimate estimate{.ball = {time_s}, .noise_m = prior_.noise_m};
  Unknowns departure = best_guess();
  Information information;
  refine(departure, information, estimate);
  for (int flight = 0;
       flight < most_flights && (departure - flown_).segment<3>(3).norm() > linear_within_m_s;
       ++flight) {
    fly(departure, until_s);
    std::transform(candidates_.begin(), candidates_.end(), rows_.begin(),
                   [this](const TimedPosition& seen) { return row_of(seen); });
    refine(departure, information, estimate);
  }
  estimate.found = estimate.inliers >= fewest_inliers &&
                   estimate.inliers >= least_inlier_share * static_cast<double>(rows_.size()) &&
                   credible_noise_m.contains(estimate.noise_m) &&
                   departure.dot(prior_information_ * departure) <= std::pow(most_surprise, 2);
  describe(departure, information, estimate);
  return estimate.found ? estimate : unseen;
}

}  // namespace ttserve
