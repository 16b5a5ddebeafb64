#pragma once

#include <functional>
#include <string>

#include "hw/simulator/lab.hpp"
#include "sim/random.hpp"

namespace ttserve {

/// A tracker that watches a simulated lab, and its bridge. It shares no code with the listener.
class SimulatedTracker {
 public:
  struct Sent {
    std::string_view text;
    double time_s = 0;
    bool by_stranger = false;  ///< From another socket.
  };
  using Send = std::function<void(const Sent&)>;

  /// Both must outlive this. `unix_zero_s` is the Unix time at which the lab's is 0.
  SimulatedTracker(const SimulatedLab& lab, const LabOptions& options, double unix_zero_s);

  /// Sends every frame that is ready by a time which the lab has reached.
  void send_until(double time_s, const Send& send);

 private:
  void send_frame(double exposure_s, const Send& send);
  [[nodiscard]] std::string text_of(TrackerFault fault, double exposure_s,
                                    const std::optional<Vec3>& seen_m) const;

  const SimulatedLab* lab_;
  const LabOptions* options_;
  double unix_zero_s_;
  Random random_;
  std::int64_t frame_ = 0;
  std::string held_;  ///< A datagram that waits for the next one.
  std::optional<Vec3> last_seen_m_;
};

}  // namespace ttserve
