#pragma once

#include <map>
#include <string>
#include <vector>

namespace ttserve {

/// Gathers reasons, of which those that differ only in their figures are one.
class ReasonKinds {
 public:
  /// Its place in `reasons`, to which it is added if it is new.
  int place_of(const std::string& reason);
  /// Where figures varied, "#" stands for each.
  [[nodiscard]] const std::vector<std::string>& reasons() const { return reasons_; }

 private:
  std::map<std::string, int> places_;
  std::vector<std::string> reasons_;
};

}  // namespace ttserve
