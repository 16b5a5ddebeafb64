#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "sim/vectors.hpp"

namespace ttserve {

enum class LimitKind {
  // Of a motion as a whole.
  joint_count,
  hit_node,
  clock,
  // Of one joint, which is the subject.
  number,
  final_rest,
  position_step,
  speed_step,
  range,
  speed,
  acceleration,
  deceleration,
  jerk,
  torque,
  // Of one pair of `ClearanceModel`. The value is the gap less the bound, which is its margin.
  clearance,
  // Of the launcher and the ball. The subject is an obstacle, or a constraint on the serve.
  launch_speed,
  toss_obstacle,
  flight_obstacle,
  serve_constraint,
};

/// One limit, at the instant at which it is broken by the most. Angles are in radians.
struct BrokenLimit {
  LimitKind kind = LimitKind::joint_count;
  int subject = 0;
  double time_s = absent;
  double value = absent;
  double bound = absent;
  double excess = absent;  ///< How far beyond the limit, in the value's unit.
};

/// In the order in which they were first broken. Of more than fit, the first are kept.
class BrokenLimits {
 public:
  void add(const BrokenLimit& broken) {
    auto* const known = std::find_if(all_.data(), all_.data() + size_, [&](const BrokenLimit& one) {
      return one.kind == broken.kind && one.subject == broken.subject;
    });
    if (known != end()) {
      *known = broken.excess > known->excess ? broken : *known;
    } else if (size_ < all_.size()) {
      all_[size_++] = broken;
    }
  }

  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] const BrokenLimit* begin() const { return all_.data(); }
  [[nodiscard]] const BrokenLimit* end() const { return all_.data() + size_; }

 private:
  std::array<BrokenLimit, 64> all_;
  std::size_t size_ = 0;
};

}  // namespace ttserve
