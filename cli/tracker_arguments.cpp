#include "cli/tracker_arguments.hpp"

#include "hw/tracking/stream.hpp"
#include "sim/input_error.hpp"

namespace ttserve {

void TrackerArguments::declare(Arguments& arguments) {
  arguments
      .add("--tracker", listen,
           "Listen here for the ball, and correct each stroke; with sim, a tracker is simulated")
      .shown_as("ADDRESS:PORT|sim");
  arguments.add("--tracker-sender", sender, "The only address to hear; needed beyond loopback")
      .shown_as("ADDRESS");
  arguments.add("--tracker-latency-ms", latency_ms, "Of positions that have no time_s (0)")
      .between(0, 1e3 * credible_age_s.highest)
      .shown_as("MS");
  arguments
      .add("--max-correction-mm", max_correction_mm,
           "How far the arm may be from the stored motion (80)")
      .between(0, 300)
      .shown_as("MM");
  arguments.add("--deadline-ms", deadline_ms, "The time that one correction may take (8)")
      .between(1, 100)
      .shown_as("MS");
  arguments.flag("--learn", learn, "Refit the cell between serves, and aim each one anew");
}

Endpoint TrackerArguments::endpoint() const {
  if (listen.find(':') == std::string::npos) {
    throw InputError("--tracker " + listen +
                     ": expected ADDRESS:PORT, such as 127.0.0.1:5005, or sim with --backend sim");
  }
  return parse_endpoint(listen, 0);
}

std::optional<TrackingOptions> TrackerArguments::options(bool simulated, double speed) const {
  if (listen.empty()) {
    if (!sender.empty() || latency_ms || max_correction_mm || deadline_ms || learn) {
      throw InputError(
          "--tracker-sender, --tracker-latency-ms, --max-correction-mm, --deadline-ms and --learn "
          "need --tracker");
    }
    return std::nullopt;
  }
  if (!(simulated && listen == "sim") && !endpoint().is_loopback() && sender.empty()) {
    throw InputError("beyond loopback, --tracker-sender must name the one address to hear");
  }
  if (speed != 1) {
    throw InputError("--tracker needs --speed 1: in slow motion no ball is served");
  }
  TrackingOptions options{.latency_s = latency_ms.value_or(0) / 1e3, .learns = learn};
  if (!sender.empty()) {
    options.sender = parse_address(sender);
  }
  options.max_deviation_m = max_correction_mm ? *max_correction_mm / 1e3 : options.max_deviation_m;
  options.deadline_s = deadline_ms ? *deadline_ms / 1e3 : options.deadline_s;
  return options;
}

}  // namespace ttserve
