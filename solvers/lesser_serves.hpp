#pragma once

#include <functional>
#include <string>
#include <vector>

#include "judge/plan_referee.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

// What the two-stage planner falls back on when the arm cannot make the best serve.

namespace ttserve {

using FindServes = std::function<std::vector<ServePlan>(const ServeRequest&)>;

/// The other valid serves of a plan's request and of easier ones, by their cost for its own target.
std::vector<ServeResult> lesser_serves(PlanReferee& referee, const ServeRequest& request,
                                       const Plan& plan, const FindServes& find);

/// What was given up, in words.
std::string describe_loss(const ServeResult& best, const ServeResult& made,
                          const ArmResult& failed);

}  // namespace ttserve
