#include "calibration/regression.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "calibration/quantile.hpp"
#include "sim/interruption.hpp"

namespace ttserve {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Cauchy's loss at this width loses 5 % of efficiency on Gaussian noise.
constexpr double cauchy_width = 2.385;

/// Half the gradient and Gauss-Newton Hessian of a loss, by unknowns in units of their scale.
struct LossModel {
  MatrixXd hessian;
  VectorXd gradient;
};

MatrixXd solve_damped(MatrixXd hessian, const MatrixXd& right, double damping = 0) {
  if (right.size() == 0) {
    return right;  // Eigen's solve would bind a reference to no element.
  }
  // Lets an unknown that no residual feels stay put, with an enormous standard error.
  constexpr double ridge = 1e-6;
  hessian.diagonal() = hessian.diagonal().array() * (1 + damping + 1e-13) + ridge;
  return hessian.ldlt().solve(right);
}

/// Levenberg-Marquardt within bounds. `model` is asked only about the point that `loss` saw last.
bool descend(VectorXd& x, const VectorXd& lower, const VectorXd& upper, const VectorXd& scale,
             const std::function<double(const VectorXd&)>& loss,
             const std::function<LossModel(const VectorXd&)>& model) {
  constexpr int max_iterations = 100;
  constexpr double negligible_gain = 1e-4;
  double current = loss(x);
  double damping = 1e-5;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    LossModel local = model(x);
    for (Index i = 0; i < x.size(); ++i) {
      if (local.gradient[i] > 0 ? x[i] <= lower[i] : x[i] >= upper[i]) {
        local.hessian.row(i).setZero();
        local.hessian.col(i).setZero();
        local.gradient[i] = 0;
      }
    }
    for (;; damping *= 8) {
      const VectorXd step = -solve_damped(local.hessian, local.gradient, damping);
      if (!(-local.gradient.dot(step) > negligible_gain * (1 + 1e-3 * current))) {
        return true;
      }
      const VectorXd trial = (x + step.cwiseProduct(scale)).cwiseMax(lower).cwiseMin(upper);
      if (const double reached = loss(trial); reached < current) {
        x = trial;
        current = reached;
        damping = std::max(damping / 8, 1e-9);
        break;
      }
    }
  }
  return false;
}

/// Calls `visit(channel, first row, length)` for each measured point of a record.
template <class Visit>
void for_each_point(const Regression& problem, const VectorXd& residuals, const Visit& visit) {
  Interruption().check();  // Every pass of a fit over its records comes by here.
  std::size_t channel = 0;
  for (Index row = 0; row < residuals.size(); channel = (channel + 1) % problem.channels.size()) {
    const int dimension = problem.channels[channel].dimension;
    visit(channel, row, residuals.segment(row, dimension).norm());
    row += dimension;
  }
}

/// The loss of the records under one noise.
class Loss {
 public:
  Loss(const Regression& problem, std::vector<double> sigmas)
      : problem_(problem),
        sigmas_(std::move(sigmas)),
        own_precision_(problem.own_prior_sigma.array().square().inverse()) {}

  [[nodiscard]] double of(std::size_t record, const VectorXd& shared, const VectorXd& own) const {
    // A point that the model cannot reach counts as a far outlier, so that losing it gains nothing.
    constexpr double lost = 1e8;
    double sum = own.cwiseAbs2().dot(own_precision_);
    for_each_point(problem_, problem_.residuals(record, shared, own),
                   [&](std::size_t channel, Index /*row*/, double length) {
                     const double excess = std::isfinite(length) ? relative(channel, length) : lost;
                     sum += width_squared(channel) * std::log1p(excess);
                   });
    return sum;
  }

  /// Fits a record's own unknowns, and returns its loss.
  double settle(std::size_t record, const VectorXd& shared, VectorXd& own) const {
    if (own.size() > 0) {
      const VectorXd free = VectorXd::Constant(own.size(), std::numeric_limits<double>::infinity());
      descend(
          own, -free, free, problem_.own_scale,
          [&](const VectorXd& x) { return of(record, shared, x); },
          [&](const VectorXd& x) { return linearise(record, shared, x, 0); });
    }
    return of(record, shared, own);
  }

  /// A record's model by the shared unknowns, with its own following them.
  [[nodiscard]] LossModel by_shared(std::size_t record, const VectorXd& shared,
                                    const VectorXd& own) const {
    const Index n = shared.size();
    const Index m = own.size();
    LossModel both = linearise(record, shared, own, n);
    if (m == 0) {
      return both;
    }
    const MatrixXd coupling = both.hessian.bottomLeftCorner(m, n);
    const MatrixXd follow = solve_damped(both.hessian.bottomRightCorner(m, m), coupling);
    return {both.hessian.topLeftCorner(n, n) - follow.transpose().lazyProduct(coupling),
            both.gradient.head(n) - follow.transpose().lazyProduct(both.gradient.tail(m))};
  }

  /// The mean ratio of the loss's true curvature to that of its reweighted least squares.
  [[nodiscard]] double curvature_ratio(const Estimate& estimate) const {
    double weights = 0;
    double curvatures = 0;
    for (const std::size_t record : problem_.records) {
      for_each_point(problem_, problem_.residuals(record, estimate.shared, estimate.own[record]),
                     [&](std::size_t channel, Index /*row*/, double length) {
                       if (std::isfinite(length)) {
                         const double weight = 1 / (1 + relative(channel, length));
                         weights += weight;
                         curvatures += weight - 2 * weight * (1 - weight) /
                                                    problem_.channels[channel].dimension;
                       }
                     });
    }
    return curvatures / weights;
  }

 private:
  [[nodiscard]] double width_squared(std::size_t channel) const {
    return cauchy_width * cauchy_width * problem_.channels[channel].dimension;
  }

  [[nodiscard]] double relative(std::size_t channel, double length) const {
    return length * length / (sigmas_[channel] * sigmas_[channel] * width_squared(channel));
  }

  /// By the first `shared_count` shared unknowns and then the record's own. The derivatives are
  /// differences, so that a fit runs the very rollout that later judges its constants.
  [[nodiscard]] LossModel linearise(std::size_t record, const VectorXd& shared, const VectorXd& own,
                                    Index shared_count) const {
    constexpr double step = 1e-5;
    VectorXd residuals = problem_.residuals(record, shared, own);
    MatrixXd jacobian = MatrixXd::Zero(residuals.size(), shared_count + own.size());
    for (Index i = 0; i < jacobian.cols(); ++i) {
      VectorXd moved_shared = shared;
      VectorXd moved_own = own;
      if (i >= shared_count) {
        moved_own[i - shared_count] += step * problem_.own_scale[i - shared_count];
      } else if (problem_.lower[i] < problem_.upper[i]) {
        moved_shared[i] += step * problem_.scale[i];
      } else {
        continue;
      }
      jacobian.col(i) = (problem_.residuals(record, moved_shared, moved_own) - residuals) / step;
    }
    VectorXd root_weights(residuals.size());
    for_each_point(problem_, residuals, [&](std::size_t channel, Index row, double length) {
      root_weights.segment(row, problem_.channels[channel].dimension)
          .setConstant(1 / (sigmas_[channel] * std::sqrt(1 + relative(channel, length))));
    });
    const auto finite = [](double value) { return std::isfinite(value) ? value : 0.0; };
    residuals = residuals.cwiseProduct(root_weights).unaryExpr(finite);
    jacobian = (root_weights.asDiagonal() * jacobian).unaryExpr(finite);

    LossModel model{jacobian.transpose().lazyProduct(jacobian),
                    jacobian.transpose().lazyProduct(residuals)};
    const VectorXd pull = own_precision_.cwiseProduct(problem_.own_scale);
    model.hessian.diagonal().tail(own.size()) += pull.cwiseProduct(problem_.own_scale);
    model.gradient.tail(own.size()) += pull.cwiseProduct(own);
    return model;
  }

  const Regression& problem_;
  std::vector<double> sigmas_;
  VectorXd own_precision_;
};

bool has_priors(const Regression& problem) { return problem.prior_sigma.size() > 0; }

double prior_loss(const Regression& problem, const VectorXd& shared) {
  return has_priors(problem)
             ? (shared - problem.prior_mean).cwiseQuotient(problem.prior_sigma).squaredNorm()
             : 0;
}

LossModel prior_model(const Regression& problem, const VectorXd& shared) {
  LossModel model{MatrixXd::Zero(shared.size(), shared.size()), VectorXd::Zero(shared.size())};
  if (has_priors(problem)) {
    const VectorXd pull = problem.scale.cwiseQuotient(problem.prior_sigma.cwiseAbs2());
    model.hessian.diagonal() = pull.cwiseProduct(problem.scale);
    model.gradient = pull.cwiseProduct(shared - problem.prior_mean);
  }
  return model;
}

/// Each channel's noise from its median residual, which outliers cannot inflate. `determined` is
/// how many shared unknowns the data have settled.
void estimate_noise(const Regression& problem, double determined, Estimate& estimate) {
  constexpr std::array<double, 3> median_of_unit_noise{0.6745, 1.1774, 1.5382};
  constexpr double usual_sigma_weight = 4;  // It counts as so many residuals.
  const std::size_t channels = problem.channels.size();
  std::vector<std::vector<double>> lengths(channels);
  std::vector<int> channel_rows(channels);
  for (const std::size_t record : problem.records) {
    for_each_point(problem, problem.residuals(record, estimate.shared, estimate.own[record]),
                   [&](std::size_t channel, Index /*row*/, double length) {
                     lengths[channel].push_back(length);
                     channel_rows[channel] +=
                         std::isfinite(length) ? problem.channels[channel].dimension : 0;
                   });
  }
  const int rows = std::accumulate(channel_rows.begin(), channel_rows.end(), 0);
  estimate.observations =
      rows - static_cast<int>(problem.records.size() * problem.own_scale.size());
  const double spent =
      std::min((rows - estimate.observations + determined) / std::max(rows, 1), 1.0);
  estimate.sigmas.resize(channels);
  for (std::size_t index = 0; index < channels; ++index) {
    const Channel& channel = problem.channels[index];
    // Without priors each unknown can take one residual to zero: the median is that of the others.
    double sigma = finite_quantile(lengths[index], has_priors(problem) ? 0.5 : 0.5 + 0.5 * spent) /
                   median_of_unit_noise[channel.dimension - 1];
    if (has_priors(problem)) {
      // MacKay's update of the noise ("Bayesian interpolation", 1992), with a prior of its own.
      const double squares = usual_sigma_weight * channel.usual_sigma * channel.usual_sigma +
                             channel_rows[index] * sigma * sigma;
      sigma = std::sqrt(squares / (usual_sigma_weight + channel_rows[index] * (1 - spent)));
    }
    estimate.sigmas[index] = std::fmax(sigma, channel.least_sigma);
  }
}

bool minimise_loss(const Regression& problem, Estimate& estimate) {
  const Loss loss(problem, estimate.sigmas);
  std::vector<VectorXd> trial_own;
  const auto total = [&](const VectorXd& shared) {
    trial_own = estimate.own;
    double sum = prior_loss(problem, shared);
    for (const std::size_t record : problem.records) {
      sum += loss.settle(record, shared, trial_own[record]);
    }
    return sum;
  };
  const auto model = [&](const VectorXd& shared) {
    estimate.own = trial_own;
    LossModel sum = prior_model(problem, shared);
    for (const std::size_t record : problem.records) {
      const LossModel one = loss.by_shared(record, shared, estimate.own[record]);
      sum.hessian += one.hessian;
      sum.gradient += one.gradient;
    }
    return sum;
  };
  return descend(estimate.shared, problem.lower, problem.upper, problem.scale, total, model);
}

/// A standard error is the larger of two figures. The textbook one assumes independent noise. The
/// sandwich treats only whole records as independent, and so sees an error that a record's points
/// have in common, but it needs many records.
void estimate_errors(const Regression& problem, Estimate& estimate) {
  const Loss loss(problem, estimate.sigmas);
  const Index n = estimate.shared.size();
  const auto count = static_cast<Index>(problem.records.size());
  MatrixXd hessian = prior_model(problem, estimate.shared).hessian;
  MatrixXd gradients(n, count);
  for (Index i = 0; i < count; ++i) {
    const std::size_t record = problem.records[i];
    const LossModel one = loss.by_shared(record, estimate.shared, estimate.own[record]);
    hessian += one.hessian;
    gradients.col(i) = one.gradient;
  }
  const MatrixXd inverse = solve_damped(hessian, MatrixXd::Identity(n, n));
  const VectorXd textbook = inverse.diagonal().cwiseAbs();
  const VectorXd sandwich = solve_damped(hessian, gradients).rowwise().squaredNorm() /
                            std::pow(loss.curvature_ratio(estimate), 2);
  estimate.standard_error = textbook.cwiseMax(sandwich).cwiseSqrt().cwiseProduct(problem.scale);
  const VectorXd stretch =
      (problem.lower.array() < problem.upper.array())
          .select(estimate.standard_error.cwiseQuotient(textbook.cwiseSqrt()), 0);
  estimate.covariance = stretch.asDiagonal() * inverse * stretch.asDiagonal();
}

/// An unknown with a prior counts as far as the data have narrowed it.
double determined_unknowns(const Regression& problem, Estimate& estimate) {
  if (!has_priors(problem)) {
    return static_cast<double>((problem.lower.array() < problem.upper.array()).count());
  }
  if (estimate.sigmas.empty()) {
    return 0;
  }
  estimate_errors(problem, estimate);
  return (1 - estimate.standard_error.cwiseQuotient(problem.prior_sigma).array().square())
      .max(0)
      .sum();
}

bool is_outlier(const Regression& problem, const Estimate& estimate, std::size_t record) {
  constexpr double far_sigmas = 5;
  std::vector<std::vector<double>> sigmas(problem.channels.size());
  for_each_point(problem, problem.residuals(record, estimate.shared, estimate.own[record]),
                 [&](std::size_t channel, Index /*row*/, double length) {
                   sigmas[channel].push_back(length / estimate.sigmas[channel]);
                 });
  return std::any_of(sigmas.begin(), sigmas.end(), [](const std::vector<double>& channel) {
    return finite_quantile(channel, 0.5) > far_sigmas;
  });
}

}  // namespace

Estimate regress(const Regression& problem, Estimate guess) {
  constexpr int max_rounds = 20;
  constexpr double settled_noise = 0.03;
  Estimate estimate = std::move(guess);
  estimate.shared = estimate.shared.cwiseMax(problem.lower).cwiseMin(problem.upper);
  estimate_noise(problem, determined_unknowns(problem, estimate), estimate);
  // The noise starts as wide as the first guess is wrong, which keeps the loss nearly convex.
  for (int round = 0; round < max_rounds; ++round) {
    estimate.converged = minimise_loss(problem, estimate);
    const std::vector<double> used = estimate.sigmas;
    estimate_noise(problem, determined_unknowns(problem, estimate), estimate);
    if (std::equal(used.begin(), used.end(), estimate.sigmas.begin(),
                   [](double a, double b) { return std::abs(a - b) < settled_noise * b; })) {
      break;
    }
  }
  estimate_errors(problem, estimate);
  estimate.outlying_records = problem.records;
  std::erase_if(estimate.outlying_records,
                [&](std::size_t record) { return !is_outlier(problem, estimate, record); });
  estimate.outliers = static_cast<int>(estimate.outlying_records.size());
  return estimate;
}

double regression_loss(const Regression& problem, const Estimate& estimate,
                       const std::vector<double>& sigmas) {
  const Loss loss(problem, sigmas);
  double sum = prior_loss(problem, estimate.shared);
  for (const std::size_t record : problem.records) {
    sum += loss.of(record, estimate.shared, estimate.own[record]);
  }
  return sum;
}

}  // namespace ttserve
