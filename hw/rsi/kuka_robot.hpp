#pragma once

#include <optional>
#include <string>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// How many joints slide in front of the arm. To a controller they are E1, E2 and E3.
int rails_of(const Robot& robot);

/// Why RSI cannot drive this robot, or cannot do so safely.
std::optional<std::string> unfit_for_rsi(const Robot& robot);

/// Why a model's angles would mean another pose to a KUKA controller, as those of another make do.
std::optional<std::string> unlike_a_kuka(const Robot& robot);

}  // namespace ttserve
