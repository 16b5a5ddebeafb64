#include "batch/batch.hpp"
#include "solvers/planner.hpp"

namespace ttserve {

PlanCase make_planner(const Method& method) {
  return [planner = std::make_shared<Planner>(method.planner_setup())](
             const Request& request, std::size_t index) { return planner->plan(request, index); };
}

}  // namespace ttserve
