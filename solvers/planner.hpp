#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "solvers/plan.hpp"
#include "solvers/setup.hpp"
#include "solvers/validation.hpp"

namespace ttserve {

/// From a target to a validated serve and arm motion. One per thread. But for its times, an answer
/// depends on the setup and the arguments alone.
class Planner {
 public:
  /// Throws InputError on a setup that cannot be planned with.
  explicit Planner(PlanSetup setup, IterationLog log = {});
  Planner(Planner&& other) noexcept;
  Planner& operator=(Planner&& other) noexcept;
  ~Planner();

  /// A failure is a plan that is not valid, with its reason. `case_index` selects the random
  /// stream of the Monte Carlo and of the replanning trial.
  Plan plan(const Target& target, std::uint64_t case_index = 0);

  /// The same target from another hit point, warm-started from a plan of this setup.
  Plan replan(const Plan& previous, const Vec3& hit_point_m);

  /// The distinct serves to a target, best first, without arm motions.
  std::vector<ServeResult> alternatives(const Target& target);

  /// The constraints that hold a plan's serve back, in a player's words.
  std::vector<std::string> limits(const Plan& plan);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
