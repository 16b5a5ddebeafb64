#pragma once

#include "task/serve_plan.hpp"

namespace ttserve::serve {

/// Why a request cannot even be posed; empty if it can.
std::string_view refusal(const World& world, const ServeRequest& request);

}  // namespace ttserve::serve
