#pragma once

#include "sim/ball/impact.hpp"

namespace ttserve {

/// The impulses per unit of the ball's mass that a stroke gives it: along the normal, and across.
struct RacketKick {
  double normal_m_s = 0;
  Vec3 tangential_m_s = Vec3::Zero();

  static RacketKick between(const BallState& before, const BallState& after, const Vec3& normal) {
    const Vec3 kick_m_s = after.velocity_m_s - before.velocity_m_s;
    return {kick_m_s.dot(normal), kick_m_s - normal * kick_m_s.dot(normal)};
  }

  /// The grip that it takes.
  [[nodiscard]] double ratio() const { return tangential_m_s.norm() / normal_m_s; }
};

/// By how much a planned stroke may ask for more than the grip, and yet stick.
inline constexpr double grip_rounding_m_s = 1e-3;

/// The ball as it really leaves the racket. `strike` assumes that it sticks, which the planners
/// ensure. Where that needs more than the rubber's grip it slides, by Coulomb's law: the tangential
/// impulse is then the grip times the normal one, and the change of spin shrinks with it.
inline BallState strike_or_slide(const World& world, const BallState& before, const Stroke& stroke,
                                 double rounding_m_s = grip_rounding_m_s) {
  BallState after = strike(world, before, stroke);
  if (!world.racket.grip) {
    return after;
  }
  const RacketKick stuck = RacketKick::between(before, after, stroke.normal);
  const double most_m_s = *world.racket.grip * std::abs(stuck.normal_m_s);
  if (const double needed_m_s = stuck.tangential_m_s.norm(); needed_m_s > most_m_s + rounding_m_s) {
    const double lost = 1 - most_m_s / needed_m_s;
    after.velocity_m_s -= lost * stuck.tangential_m_s;
    after.spin_rad_s -= lost * (after.spin_rad_s - before.spin_rad_s);
  }
  return after;
}

}  // namespace ttserve
