#include "optim/stagewise/ipopt_reference.hpp"
#include "sim/input_error.hpp"

#ifdef TTSERVE_HAS_IPOPT

#include <dlfcn.h>

#include <IpIpoptApplication.hpp>
#include <chrono>
#include <mutex>
#include <string>

#include "optim/stagewise/ipopt_driver.hpp"

namespace ttserve {
namespace {

using IpoptFactory = decltype(&IpoptApplicationFactory);

/// An Ipopt that starts MPI as it loads is not linked, but opened when it is first asked for.
IpoptFactory ipopt_factory() {
#ifdef TTSERVE_IPOPT_LIBRARY
  static const IpoptFactory factory = [] {
    void* const library = dlopen(TTSERVE_IPOPT_LIBRARY, RTLD_NOW | RTLD_GLOBAL);
    void* const found = library != nullptr ? dlsym(library, "IpoptApplicationFactory") : nullptr;
    if (found == nullptr) {
      throw InputError(std::string("the solver \"ipopt\" cannot be loaded: ") + dlerror());
    }
    return reinterpret_cast<IpoptFactory>(found);
  }();
  return factory;
#else
  return &IpoptApplicationFactory;
#endif
}

void configure(Ipopt::OptionsList& list, const IpoptSettings& settings) {
  list.SetIntegerValue("print_level", 0);
  list.SetStringValue("sb", "yes");
  list.SetIntegerValue("max_iter", settings.max_iterations);
  list.SetNumericValue("tol", settings.optimality);
  list.SetNumericValue("constr_viol_tol", settings.violation);
  list.SetNumericValue("acceptable_constr_viol_tol", settings.violation);
  list.SetNumericValue("bound_relax_factor", settings.bound_relaxation);
  list.SetStringValue("honor_original_bounds", "no");
  // Each of these makes Ipopt faster on an arm's problems, and changes no answer.
  list.SetIntegerValue("mumps_pivot_order", 0);
  list.SetIntegerValue("min_refinement_steps", 0);
  list.SetStringValue("fast_step_computation", "yes");
  list.SetNumericValue("constr_mult_init_max", 0);
  if (settings.near_barrier > 0) {
    list.SetNumericValue("mu_init", settings.near_barrier);
  }
  if (settings.bound_push > 0) {
    list.SetNumericValue("bound_push", settings.bound_push);
  }
  if (settings.centre_multipliers) {
    list.SetStringValue("bound_mult_init_method", "mu-based");
  }
  if (settings.has_multipliers) {
    list.SetStringValue("warm_start_init_point", "yes");
  }
}

StagewiseStatus failure_of(Ipopt::ApplicationReturnStatus code) {
  switch (code) {
    case Ipopt::Infeasible_Problem_Detected:
    case Ipopt::Restoration_Failed:
    case Ipopt::Not_Enough_Degrees_Of_Freedom:
      return StagewiseStatus::infeasible;
    case Ipopt::Maximum_Iterations_Exceeded:
      return StagewiseStatus::iteration_limit;
    case Ipopt::Invalid_Number_Detected:
      return StagewiseStatus::not_finite;
    default:
      return StagewiseStatus::stalled;
  }
}

}  // namespace

bool IpoptProblem::intermediate_callback(Ipopt::AlgorithmMode /*mode*/, Ipopt::Index iteration,
                                         double cost, double violation, double optimality,
                                         double /*barrier*/, double /*step_norm*/,
                                         double /*regularisation*/, double /*dual_share*/,
                                         double share, Ipopt::Index /*trials*/,
                                         const Ipopt::IpoptData* /*data*/,
                                         Ipopt::IpoptCalculatedQuantities* /*quantities*/) {
  iterations_ = iteration;
  if (log_ != nullptr && *log_) {
    (*log_)({"ipopt", iteration, cost, violation, optimality, share});
  }
  return true;
}

void require_ipopt() { ipopt_factory(); }

IpoptRun drive_ipopt(const Ipopt::SmartPtr<IpoptProblem>& problem, const IpoptSettings& settings) {
  // Held from an application's creation to its end: MUMPS keeps global state for that long.
  static std::mutex turn;
  const auto asked = std::chrono::steady_clock::now();
  const std::lock_guard lock(turn);
  const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - asked;

  const Ipopt::SmartPtr<Ipopt::IpoptApplication> application = ipopt_factory()();
  configure(*application->Options(), settings);
  // An empty name keeps a stray ipopt.opt in the working directory from changing the answers.
  application->Initialize(std::string());
  const Ipopt::ApplicationReturnStatus code = application->OptimizeTNLP(GetRawPtr(problem));
  return {{problem->iterations(), waited.count(), failure_of(code)},
          code == Ipopt::Solve_Succeeded || code == Ipopt::Solved_To_Acceptable_Level};
}

}  // namespace ttserve

#else

namespace ttserve {

void require_ipopt() {
  throw InputError(
      "the solver \"ipopt\" is not in this build: install coinor-libipopt-dev and build again, or "
      "use \"riccati\"");
}

}  // namespace ttserve

#endif
