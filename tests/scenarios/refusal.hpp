#pragma once

#include <string>

#include "sim/input_error.hpp"

namespace ttserve {

/// The message with which something is refused.
template <class Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace ttserve
