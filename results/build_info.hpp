#pragma once

#include <string_view>

namespace ttserve {

struct BuildInfo {
  std::string_view version;
  std::string_view commit;  ///< With "-dirty" after local changes; "unknown" outside git.
  std::string_view compiler;
  std::string_view flags;
};

BuildInfo build_info();

}  // namespace ttserve
