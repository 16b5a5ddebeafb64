#pragma once

#include <optional>
#include <string_view>

#include "calibration/ball_estimator.hpp"
#include "hw/playlist.hpp"
#include "hw/rsi/endpoint.hpp"

namespace ttserve {

/// A stamp may be this old when it arrives. A little the other way is rounding.
inline constexpr Bounds credible_age_s{-0.002, 0.25};

struct Arrival {
  double time_s = 0;  ///< On the reply loop's clock.
  double unix_s = 0;  ///< The same instant.
};

/// What came in since the counts were last cleared.
struct StreamCounts {
  int datagrams = 0;  ///< From the sender that is heard.
  int from_strangers = 0;
  int malformed = 0;
  int mistimed = 0;
  int unstamped = 0;
  int stamped_on_arrival = 0;
  int positions = 0;
  double mistimed_age_s = absent;  ///< Of the last.
  bool flooded = false;
};

/// Turns one sender's datagrams into positions on the reply loop's clock. It has no socket.
class TrackerStream {
 public:
  static constexpr double most_datagrams_per_s = 2500;

  explicit TrackerStream(const TrackingOptions& options) : options_(options) {}

  /// Nothing for a datagram that holds no ball or cannot be used. Once a flood has been noticed,
  /// nothing is read until the counts are cleared.
  std::optional<TimedPosition> read(std::string_view datagram, const Endpoint& sender,
                                    const Arrival& arrival);

  [[nodiscard]] const StreamCounts& counts() const { return counts_; }
  void clear_counts() { counts_ = {}; }

 private:
  [[nodiscard]] bool admits(const Endpoint& sender, double now_s) const;

  TrackingOptions options_;
  std::optional<Endpoint> peer_;
  double heard_s_ = 0;
  double backlog_ = 0;  ///< Of datagrams beyond the most that a tracker sends: a leaky bucket.
  double counted_s_ = 0;
  StreamCounts counts_;
};

}  // namespace ttserve
