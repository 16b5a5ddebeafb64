#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ttserve {

struct ChildEnd {
  int wait_status = 0;
  std::string output;  ///< Its standard output. Its messages go straight to the user.
};

/// Runs a program to its end, with no shell. Throws InputError, which ends in `advice`, if it
/// cannot be started. It gets our environment, but for the variable `unset`.
ChildEnd run_child(std::vector<std::string> command, const std::string& input,
                   std::string_view advice, std::string_view unset = {});

}  // namespace ttserve
