#pragma once

#include <optional>
#include <string>

#include "cli/command.hpp"
#include "hw/playlist.hpp"
#include "hw/rsi/endpoint.hpp"

namespace ttserve {

/// How `replay` listens to a tracker. It must outlive the parse of the command line.
struct TrackerArguments {
  std::string listen;
  std::string sender;
  std::optional<double> latency_ms;
  std::optional<double> max_correction_mm;
  std::optional<double> deadline_ms;
  bool learn = false;

  void declare(Arguments& arguments);

  /// Nothing without a tracker. Throws InputError.
  [[nodiscard]] std::optional<TrackingOptions> options(bool simulated, double speed) const;
  [[nodiscard]] Endpoint endpoint() const;
};

}  // namespace ttserve
