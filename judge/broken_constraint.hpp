#pragma once

#include <string>

#include "sim/ball/rollout.hpp"
#include "task/serve_options.hpp"

namespace ttserve::serve {

/// The first constraint that a stroke breaks by more than its tolerance, in words; empty if there
/// is none. `rollout` is the real flight of `ball` after that stroke.
std::string broken_constraint(const World& world, const ServeOptions& options,
                              const BallState& ball, const Stroke& stroke, const Rollout& rollout);

}  // namespace ttserve::serve
