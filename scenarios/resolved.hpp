#pragma once

#include <vector>

#include "scenarios/text/json.hpp"

namespace ttserve {

/// Reads one object over another, as a method is read over its scenario.
void merge_over(Json& base, const Json& patch);

/// Takes out of some objects all that they have in common, and returns it. Read over it, what is
/// left of each gives that object again.
Json take_common(const std::vector<Json*>& objects);

}  // namespace ttserve
