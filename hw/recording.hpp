#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "hw/abort.hpp"
#include "hw/tracking/tracking_record.hpp"

namespace ttserve {

/// The numbers are those of the log.
enum class ReplayPhase { connecting, checking, approach, rest, stroke, brake, hold, probe };

/// One telegram and its reply.
struct CycleRecord {
  std::int64_t cycle = 0;  ///< The controller's, counted from the first telegram.
  std::uint64_t ipoc = 0;
  std::uint64_t late_packets = 0;  ///< The controller's own count.
  double arrival_s = 0;            ///< By this computer's clock, from the first telegram.
  double reply_time_s = absent;
  ReplayPhase phase = ReplayPhase::connecting;
  int serve = 0;
  double motion_time_s = absent;  ///< Of the serve's motion, in its stroke or a brake of it.
  bool launcher = false;
  JointVector commanded_rad;  ///< Empty until there is a pose, like the next.
  JointVector measured_rad;
};

/// What a backend hands back, however the replay ended.
struct Recording {
  bool simulated = false;  ///< Then the times of arrival and reply are virtual.
  double cycle_s = absent;
  std::vector<CycleRecord> cycles;
  std::size_t unrecorded = 0;  ///< Telegrams that came after the record was full.
  std::size_t malformed = 0;
  std::size_t from_strangers = 0;
  int serves_completed = 0;
  std::optional<AbortCause> abort;
  std::string reason;  ///< In words; empty unless the replay failed.
  std::optional<TrackingRecord> tracking;
  std::vector<TrueServe> truth;  ///< Of each serve, where a simulated lab played the ball.

  [[nodiscard]] bool completed() const { return reason.empty(); }
};

}  // namespace ttserve
