#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "judge/validation.hpp"
#include "solvers/stroke/robust_search.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// From a target to a validated serve and arm motion.
///
///     Planner planner(load_scenario("shipped:match").methods.front().setup);
///     const Plan plan = planner.plan({.landing_m = {0.3, 0.9}, .spin_rps = {-20, 0, 0}});
///     if (plan.met()) { run(plan.arm->plan.motion); }
///
/// Use one per thread. But for its times, an answer depends on the setup and the arguments alone.
class Planner {
 public:
  /// Throws InputError on a setup that cannot be planned with. `log` sees every solver iteration.
  explicit Planner(PlanSetup setup, IterationLog log = {});
  Planner(Planner&& other) noexcept;
  Planner& operator=(Planner&& other) noexcept;
  ~Planner();

  /// The serve that is nearest to a target. A failure is a plan that is not valid, with its reason.
  /// `case_index` selects the random stream of the Monte Carlo and of the replanning trial.
  Plan plan(const Request& request, std::uint64_t case_index = 0);

  /// The same target from another hit point, warm-started from a plan of this setup, before the arm
  /// has moved. A joint plan keeps its fall from the apex to the hit. For an arm that is under way,
  /// see solvers/corrector.hpp.
  Plan replan(const Plan& previous, const Vec3& hit_point_m);

  /// The distinct serves to a target, best first, without arm motions. The joint planner lists only
  /// those that the arm can make, each with its own hit point and apex.
  std::vector<ServeResult> alternatives(const Request& request);

  /// The limits that hold a plan's serve back, in a player's words, the costliest first.
  std::vector<std::string> limits(const Plan& plan);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
