#pragma once

#include <string_view>

#include "sim/rollout.hpp"
#include "sim/toss.hpp"

namespace ttserve {

enum class Game { singles, doubles };

inline constexpr double min_toss_rise_m = 0.16;

/// Which part of ITTF law 2.6 a serve breaks first; empty when it is legal.
std::string_view broken_rule(const World& world, const TossFlight& toss, const Rollout& rollout,
                             Game game);

}  // namespace ttserve
