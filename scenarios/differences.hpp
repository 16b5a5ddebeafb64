#pragma once

#include <string>
#include <vector>

namespace ttserve {

/// One key in which two scenarios differ. The values are short JSON, or "absent".
struct Difference {
  std::string key;  ///< Such as "serve.nodes", or "methods.ipopt.arm.nodes" if only there.
  std::string before;
  std::string after;
};

/// Compares the `resolved_json` of two scenarios, or of two methods.
std::vector<Difference> differences(const std::string& before_json, const std::string& after_json);

}  // namespace ttserve
