#pragma once

#include <optional>
#include <string>

#include "sim/robot/robot.hpp"

namespace ttserve {

/// Why RSI cannot drive this robot, or cannot do so safely.
std::optional<std::string> unfit_for_rsi(const Robot& robot);

/// Why a model's angles would mean another pose to a KUKA controller, as those of another make do.
std::optional<std::string> unlike_a_kuka(const Robot& robot);

}  // namespace ttserve
