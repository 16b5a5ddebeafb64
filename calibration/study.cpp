#include "calibration/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "calibration/fit_warnings.hpp"
#include "calibration/quantile.hpp"
#include "sim/input_error.hpp"
#include "sim/random.hpp"

namespace ttserve {
namespace {

double saturated_share(const Ball& ball) {
  const double excess = ball.magnus_saturation * reference_spin_ratio;
  return excess / (1 + excess);
}

/// The model with its lift in a fit's coordinates: see `reference_spin_ratio`.
FitModel in_coordinates(FitModel model) {
  Ball& ball = model.world.ball;
  ball.magnus_saturation = saturated_share(ball);
  ball.magnus_kg *= 1 - ball.magnus_saturation;
  return model;
}

FitModel with_values(const Study& study, const FitModel& start, const Eigen::VectorXd& values) {
  FitModel model = in_coordinates(start);
  Ball& ball = model.world.ball;
  const Ball unmoved = ball;
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    study.constants[i].in(model) = values[i];
  }
  // What the fit has not moved keeps its very bits.
  const double share = ball.magnus_saturation;
  const bool same_share = share == unmoved.magnus_saturation;
  ball.magnus_kg = same_share && ball.magnus_kg == unmoved.magnus_kg ? start.world.ball.magnus_kg
                                                                     : ball.magnus_kg / (1 - share);
  ball.magnus_saturation =
      same_share ? start.world.ball.magnus_saturation : share / (1 - share) / reference_spin_ratio;
  return model;
}

Eigen::VectorXd values_in(const Study& study, FitModel model) {
  Eigen::VectorXd values(study.constants.size());
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    values[i] = study.constants[i].in(model);
  }
  return values;
}

Regression regression_of(const Study& study, const FitModel& start) {
  if (study.records < study.least_records) {
    throw InputError(fmt::format("this fit needs at least {} usable {}, and has {}",
                                 study.least_records, study.records_name, study.records));
  }
  const auto count = static_cast<Eigen::Index>(study.constants.size());
  Regression problem{.channels = study.channels,
                     .residuals =
                         [&study, start](std::size_t record, const Eigen::VectorXd& shared,
                                         const Eigen::VectorXd& own) {
                           return study.residuals(record, with_values(study, start, shared), own);
                         },
                     .records = std::vector<std::size_t>(study.records),
                     .lower = Eigen::VectorXd(count),
                     .upper = Eigen::VectorXd(count),
                     .scale = Eigen::VectorXd(count),
                     .own_scale = study.own_scale,
                     .own_prior_sigma = study.own_prior_sigma};
  std::iota(problem.records.begin(), problem.records.end(), 0);
  for (Eigen::Index i = 0; i < count; ++i) {
    problem.lower[i] = study.constants[i].bounds.lower;
    problem.upper[i] = study.constants[i].bounds.upper;
    problem.scale[i] = study.constants[i].scale;
  }
  problem.prior_mean = values_in(study, in_coordinates(start));
  problem.prior_sigma =
      Eigen::VectorXd::Map(study.prior_sigmas.data(), std::ssize(study.prior_sigmas));
  return problem;
}

Estimate first_estimate(const Study& study, const FitModel& start) {
  Estimate guess{.shared = values_in(study, in_coordinates(study.first_guess.value_or(start))),
                 .own = study.own};
  guess.own.resize(study.records);
  return guess;
}

void hold_at(Regression& problem, Eigen::Index constant, double value) {
  problem.lower[constant] = value;
  problem.upper[constant] = value;
}

/// Frees each refinement only if the data ask for it by three standard errors.
Estimate fit_refined(const Study& study, Regression& problem, const Estimate& first) {
  constexpr double three_sigma_loss = 9;
  std::vector<Eigen::Index> refinements;
  for (Eigen::Index i = 0; i < first.shared.size(); ++i) {
    if (study.constants[i].role == Constant::Role::refinement) {
      refinements.push_back(i);
      hold_at(problem, i, first.shared[i]);
    }
  }
  Estimate estimate = regress(problem, first);
  for (const Eigen::Index i : refinements) {
    problem.lower[i] = study.constants[i].bounds.lower;
    problem.upper[i] = study.constants[i].bounds.upper;
    Estimate refined = regress(problem, estimate);
    const double gain = regression_loss(problem, estimate, estimate.sigmas) -
                        regression_loss(problem, refined, estimate.sigmas);
    if (gain > three_sigma_loss) {
      estimate = std::move(refined);
    } else {
      hold_at(problem, i, first.shared[i]);
    }
  }
  return estimate;
}

/// The last free constant that the data say too little about. Holding it may settle earlier ones.
std::optional<Eigen::Index> last_undetermined(const Regression& problem, const Estimate& estimate) {
  const auto free = problem.lower.array() < problem.upper.array();
  // With hardly more numbers than unknowns, the noise and so the standard errors mean nothing.
  const bool too_few = estimate.observations <= 2 * free.count();
  for (Eigen::Index i = free.size() - 1; i >= 0; --i) {
    if (free[i] && (too_few || !(estimate.standard_error[i] <= problem.scale[i]))) {
      return i;
    }
  }
  return std::nullopt;
}

/// Holds one undetermined constant after another, until the data determine the rest.
Estimate fit_determined(const Study& study, Regression& problem, const Estimate& first) {
  constexpr double two_sigma_loss = 4;
  Estimate estimate = fit_refined(study, problem, first);
  while (const std::optional<Eigen::Index> held = last_undetermined(problem, estimate)) {
    hold_at(problem, *held, first.shared[*held]);
    Estimate at_start = regress(problem, estimate);
    // Data can rule out the starting value and yet not tell the true one, as rolling bounces do
    // with the friction.
    const double worsening = regression_loss(problem, at_start, at_start.sigmas) -
                             regression_loss(problem, estimate, at_start.sigmas);
    if (worsening > two_sigma_loss) {
      hold_at(problem, *held, estimate.shared[*held]);
      estimate = regress(problem, estimate);
    } else {
      estimate = std::move(at_start);
    }
  }
  return estimate;
}

/// Each record's fold. They are shuffled, since files are often sorted or periodic.
std::vector<std::size_t> folds_of(const Study& study) {
  constexpr std::size_t most_folds = 5;
  std::map<std::string, std::size_t> named;
  std::vector<std::size_t> groups(study.records);
  for (std::size_t record = 0; record < study.records; ++record) {
    groups[record] = study.record_names.empty()
                         ? record
                         : named.emplace(study.record_names[record], named.size()).first->second;
  }
  std::vector<std::size_t> order(study.record_names.empty() ? study.records : named.size());
  std::iota(order.begin(), order.end(), 0);
  Random random(1);
  for (std::size_t i = order.size(); i > 1; --i) {
    std::swap(order[i - 1], order[random.bits() % i]);
  }
  std::vector<std::size_t> fold_of_group(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    fold_of_group[order[i]] = i % most_folds;
  }
  for (std::size_t& group : groups) {
    group = fold_of_group[group];
  }
  return groups;
}

/// With priors, one wrong record can all but settle a constant that few others tell of. So those
/// that the fit names as outliers are left out of a second one.
Estimate regress_without_outliers(Regression problem, const Estimate& guess) {
  constexpr std::size_t records_per_outlier = 4;
  Estimate with_all = regress(problem, guess);
  const std::vector<std::size_t>& outliers = with_all.outlying_records;
  if (problem.prior_sigma.size() == 0 || outliers.empty() ||
      records_per_outlier * outliers.size() > problem.records.size()) {
    return with_all;
  }
  std::erase_if(problem.records, [&](std::size_t record) {
    return std::binary_search(outliers.begin(), outliers.end(), record);
  });
  Estimate estimate = regress(problem, guess);
  std::vector<std::size_t>& named = estimate.outlying_records;
  named.insert(named.end(), outliers.begin(), outliers.end());
  std::sort(named.begin(), named.end());
  estimate.outliers += with_all.outliers;
  return estimate;
}

/// For each record, the constants of a fit that left its fold out. Empty for a single fold.
std::vector<FitModel> held_out_models(const Study& study, const FitModel& start, Regression problem,
                                      const Estimate& guess) {
  const std::vector<std::size_t> folds = folds_of(study);
  const std::size_t count = 1 + *std::max_element(folds.begin(), folds.end());
  if (count < 2) {
    return {};
  }
  const std::vector<std::size_t> all = problem.records;
  std::vector<FitModel> models(study.records);
  for (std::size_t fold = 0; fold < count; ++fold) {
    problem.records = all;
    std::erase_if(problem.records, [&](std::size_t record) { return folds[record] == fold; });
    const FitModel model =
        with_values(study, start, regress_without_outliers(problem, guess).shared);
    for (const std::size_t record : all) {
      if (folds[record] == fold) {
        models[record] = model;
      }
    }
  }
  return models;
}

std::vector<double> errors_of(const Study& study, std::size_t record, const FitModel& model) {
  if (study.measure) {
    return study.measure(record, model);
  }
  const Eigen::VectorXd residuals = study.residuals(record, model, {});
  std::vector<double> lengths;
  Eigen::Index row = 0;
  for (const Channel& channel : study.channels) {
    lengths.push_back(residuals.segment(row, channel.dimension).norm());
    row += channel.dimension;
  }
  return lengths;
}

/// Fills one column of the errors, with each record judged under its own model.
RecordErrors score(const Study& study, const std::vector<FitModel>& models,
                   double FitError::*column, std::vector<FitError>& errors) {
  RecordErrors figures(errors.size());
  for (std::size_t record = 0; record < models.size(); ++record) {
    const std::vector<double> measured = errors_of(study, record, models[record]);
    for (std::size_t i = 0; i < errors.size(); ++i) {
      figures[i].push_back(measured[i]);
    }
  }
  for (std::size_t i = 0; i < errors.size(); ++i) {
    errors[i].*column = finite_quantile(figures[i], 0.5);
  }
  return figures;
}

/// Of the constants themselves, from the covariance of the fit's coordinates.
Eigen::VectorXd constants_errors(const Study& study, const FitModel& start,
                                 const Estimate& estimate) {
  constexpr double step = 1e-6;
  const Eigen::VectorXd values = values_in(study, with_values(study, start, estimate.shared));
  Eigen::MatrixXd jacobian(values.size(), values.size());
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    Eigen::VectorXd moved = estimate.shared;
    moved[i] += step * study.constants[i].scale;
    jacobian.col(i) = (values_in(study, with_values(study, start, moved)) - values) /
                      (moved[i] - estimate.shared[i]);
  }
  return jacobian.lazyProduct(estimate.covariance)
      .cwiseProduct(jacobian)
      .rowwise()
      .sum()
      .cwiseSqrt();
}

void describe_constants(const Study& study, const FitModel& start, const Regression& problem,
                        const Estimate& estimate, Calibration& result) {
  const Eigen::VectorXd before = values_in(study, start);
  const Eigen::VectorXd after = values_in(study, with_values(study, start, estimate.shared));
  const Eigen::VectorXd errors = constants_errors(study, start, estimate);
  for (Eigen::Index i = 0; i < before.size(); ++i) {
    const Constant& constant = study.constants[i];
    FittedConstant fitted{constant.key, constant.unit, before[i], after[i]};
    fitted.is_key = constant.role != Constant::Role::finding;
    const ConstantEnd end{.start = problem.prior_mean[i],
                          .reached = estimate.shared[i],
                          .held = problem.lower[i] == problem.upper[i],
                          .prior_sigma = study.prior_sigmas.empty() ? 0 : study.prior_sigmas[i]};
    if (judge_constant(constant, fitted, end, result)) {
      fitted.standard_error = errors[i];
    }
    result.constants.push_back(fitted);
  }
}

}  // namespace

Estimate fit_once(const Study& study, const FitModel& start) {
  return regress(regression_of(study, start), first_estimate(study, start));
}

double study_loss(const Study& study, const FitModel& start, const Estimate& estimate,
                  const std::vector<double>& sigmas) {
  return regression_loss(regression_of(study, start), estimate, sigmas);
}

FitModel fitted_model(const Study& study, FitModel start, const Calibration& calibration) {
  for (std::size_t i = 0; i < study.constants.size(); ++i) {
    study.constants[i].in(start) = calibration.constants[i].value;
  }
  return start;
}

Calibration calibrate(const Study& study, const FitModel& start) {
  Regression problem = regression_of(study, start);
  const Estimate first = first_estimate(study, start);
  const bool priors = !study.prior_sigmas.empty();
  const Estimate estimate =
      priors ? regress_without_outliers(problem, first) : fit_determined(study, problem, first);
  const FitModel fitted = with_values(study, start, estimate.shared);

  Calibration result{.world = fitted.world, .records = study.records, .errors = study.errors};
  const RecordErrors before =
      score(study, std::vector(study.records, start), &FitError::before, result.errors);
  score(study, std::vector(study.records, fitted), &FitError::fitted, result.errors);
  // Few records can have several minima, and a fold must not be led to the one of all the data.
  const RecordErrors held_out =
      score(study, held_out_models(study, start, problem, priors ? first : estimate),
            &FitError::held_out, result.errors);
  describe_constants(study, start, problem, estimate, result);
  judge_fit(study, estimate, result);
  judge_held_out(study, before, held_out, result);
  std::erase_if(result.errors, [](const FitError& error) { return std::isnan(error.fitted); });
  return result;
}

FitModel estimated_model(const Study& study, const FitModel& start, const Estimate& estimate) {
  return with_values(study, start, estimate.shared);
}

FitPlot::Series curve_over(const FitPlot::Series& data, std::string name,
                           const std::function<double(double)>& curve) {
  constexpr int intervals = 100;
  double last = 0;
  for (const Vec2& point : data.points) {
    last = std::max(last, 1.1 * point.x());
  }
  FitPlot::Series series{std::move(name), true};
  for (int i = 0; i <= intervals; ++i) {
    const double x = last * i / intervals;
    series.points.emplace_back(x, curve(x));
  }
  return series;
}

}  // namespace ttserve
