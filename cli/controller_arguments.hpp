#pragma once

#include <optional>
#include <string>

#include "cli/command.hpp"
#include "hw/rsi/controller_files.hpp"

namespace ttserve {

/// What `controller` writes into the controller's files, and `replay` must be told alike.
struct ControllerArguments {
  std::string listen = "127.0.0.1";
  std::string dialect;
  std::optional<int> cycle_ms;
  bool launcher = false;

  void declare(Arguments& arguments, const std::string& usual_cycle);

  [[nodiscard]] ControllerSettings settings() const;
};

}  // namespace ttserve
