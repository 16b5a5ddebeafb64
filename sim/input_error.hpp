#pragma once

#include <stdexcept>

namespace ttserve {

/// Something that the caller gave is wrong. The message is one line for the user: where, what, and
/// the rule. A problem that merely has no solution is a status of its result, never an exception.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace ttserve
