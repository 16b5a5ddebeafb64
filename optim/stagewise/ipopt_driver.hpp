#pragma once

#include <IpTNLP.hpp>

#include "optim/nlp/iteration_log.hpp"
#include "optim/stagewise/ipopt_reference.hpp"

// What every adapter for Ipopt shares. Only a build with Ipopt may include this.

namespace ttserve {

/// A problem for Ipopt, which counts and logs its iterations.
class IpoptProblem : public Ipopt::TNLP {
 public:
  /// The log must outlive this.
  explicit IpoptProblem(const IterationLog* log) : log_(log) {}

  [[nodiscard]] int iterations() const { return iterations_; }

  bool intermediate_callback(Ipopt::AlgorithmMode mode, Ipopt::Index iteration, double cost,
                             double violation, double optimality, double barrier, double step_norm,
                             double regularisation, double dual_share, double share,
                             Ipopt::Index trials, const Ipopt::IpoptData* data,
                             Ipopt::IpoptCalculatedQuantities* quantities) final;

 private:
  const IterationLog* log_;
  int iterations_ = 0;
};

/// All that may differ from one run of Ipopt to another.
struct IpoptSettings {
  int max_iterations = 0;
  double optimality = 0;  ///< On the gradient of the Lagrangian.
  double violation = 0;
  /// By which bounds are widened, for a range of no width. The answer is not moved back inside
  /// them, which would break the dynamics.
  double bound_relaxation = 0;
  /// The first barrier parameter of a start that is near the answer. Zero for any other start.
  double near_barrier = 0;
  /// How far inside its bounds the start is moved. Zero for as far as Ipopt likes.
  double bound_push = 0;
  bool centre_multipliers = false;  ///< Those of the bounds start on the barrier's central path.
  bool has_multipliers = false;     ///< The problem gives a start for them.
};

struct IpoptRun : IpoptOutcome {
  bool solved = false;  ///< As Ipopt itself sees it.
};

/// Calls from several threads take turns.
IpoptRun drive_ipopt(const Ipopt::SmartPtr<IpoptProblem>& problem, const IpoptSettings& settings);

}  // namespace ttserve
