#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "optim/nlp/iteration_log.hpp"
#include "task/serve_options.hpp"
#include "task/serve_plan.hpp"

namespace ttserve {

/// Finds strokes. One per thread; an answer depends on its arguments alone, never on earlier calls.
class ServePlanner {
 public:
  /// Throws InputError on a bad option.
  ServePlanner(const World& world, const ServeOptions& options, IterationLog log = {});
  ServePlanner(ServePlanner&& other) noexcept;
  ServePlanner& operator=(ServePlanner&& other) noexcept;
  ~ServePlanner();

  /// Goals are constraints. Those that cannot be met are brought as near as they can be.
  ServePlan plan(const ServeRequest& request);

  /// A warm start from the plan of a nearby request.
  ServePlan replan(const ServeRequest& request, const ServePlan& previous);

  /// The distinct local minima that the search finds, best first.
  std::vector<ServePlan> alternatives(const ServeRequest& request);

  /// The constraints that hold a plan back, in a player's words, the costliest first.
  std::vector<std::string> limits(const ServeRequest& request, const ServePlan& plan);

 private:
  class Workspace;
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace ttserve
