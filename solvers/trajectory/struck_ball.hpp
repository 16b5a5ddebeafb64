#pragma once

#include <array>
#include <optional>

#include "sim/world.hpp"

namespace ttserve::trajectory {

/// Where a struck ball is, to about a millimetre, for as long as an arm might catch up with it:
/// until the net or its second bounce. It is flown as far as it is asked about, and only once.
class StruckBall {
 public:
  /// The world must outlive every later call.
  void start(const World& world, const BallState& struck);

  [[nodiscard]] std::optional<Vec3> position_m(double after_s) const;

 private:
  static constexpr double longest_s = 2;
  static constexpr double longest_step_s = 0.04;

  /// A parabola.
  struct Step {
    double start_s;
    Vec3 position_m;
    Vec3 velocity_m_s;
    Vec3 acceleration_m_s2;
  };

  void take_step() const;

  const World* world_ = nullptr;
  mutable std::array<Step, static_cast<int>(longest_s / longest_step_s) + 3> steps_;
  mutable int count_ = 0;
  mutable int bounces_ = 0;
  mutable double flown_s_ = 0;
  mutable BallState ball_;  ///< After the last step.
};

/// The same for a single time.
std::optional<Vec3> struck_ball_m(const World& world, const BallState& ball, double after_s);

}  // namespace ttserve::trajectory
