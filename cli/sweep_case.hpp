#pragma once

#include <cstdint>
#include <vector>

#include "results/write_plans.hpp"

namespace ttserve {

/// Plans one case alone with each method and prints its row; with `log`, every iteration too.
std::vector<MethodPlans> rerun_case(const Scenario& scenario, std::int64_t case_index, bool log);

}  // namespace ttserve
