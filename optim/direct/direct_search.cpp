#include "optim/direct/direct_search.hpp"

#include <nlopt.h>

#include <exception>
#include <memory>
#include <new>

namespace ttserve {
namespace {

struct DirectRun {
  const DirectCost& cost;
  nlopt_opt optimiser;
  std::exception_ptr error;
};

/// No exception may cross the C library.
double direct_cost(unsigned size, const double* point, double* /*gradient*/, void* data) {
  DirectRun& run = *static_cast<DirectRun*>(data);
  try {
    if (const std::optional<double> cost = run.cost(Eigen::VectorXd::Map(point, size))) {
      return *cost;
    }
  } catch (...) {
    run.error = std::current_exception();
  }
  nlopt_force_stop(run.optimiser);
  return 0;
}

}  // namespace

void search_directly(const DirectCost& cost, const Eigen::VectorXd& lower,
                     const Eigen::VectorXd& upper, double least_step) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser(
      nlopt_create(NLOPT_LN_SBPLX, lower.size()), nlopt_destroy);
  if (!optimiser) {
    throw std::bad_alloc();
  }
  DirectRun run{cost, optimiser.get()};
  nlopt_set_min_objective(run.optimiser, direct_cost, &run);
  nlopt_set_lower_bounds(run.optimiser, lower.data());
  nlopt_set_upper_bounds(run.optimiser, upper.data());
  nlopt_set_initial_step1(run.optimiser, 1);
  nlopt_set_xtol_abs1(run.optimiser, least_step);
  Eigen::VectorXd point = Eigen::VectorXd::Zero(lower.size());
  double least = 0;
  nlopt_optimize(run.optimiser, point.data(), &least);
  if (run.error) {
    std::rethrow_exception(run.error);
  }
}

}  // namespace ttserve
