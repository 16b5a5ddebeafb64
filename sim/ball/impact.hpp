#pragma once

#include <cmath>

#include "sim/ball/flight.hpp"
#include "sim/world.hpp"

namespace ttserve {

/// What a surface does to one impact.
template <class Scalar>
struct ImpactResponse {
  Scalar restitution;
  Scalar slip_loss;  ///< The share of the contact point's slip that leaves the ball's velocity.
};

/// A hollow ball that loses this share of its slip leaves the surface rolling.
inline constexpr double rolling_slip_loss = 0.4;

/// The impact map of table and racket. The ball's velocity is relative to the surface, and `law`
/// gives the response to a normal speed and a slip speed.
template <class Scalar, class Normal, class Law>
BasicBallState<Scalar> impact(const BasicBallState<Scalar>& before, const Vector3<Normal>& normal,
                              double radius_m, const Law& law) {
  using std::abs;
  const Scalar normal_m_s = before.velocity_m_s.dot(normal);
  const Vector3<Scalar> slip_m_s =
      before.velocity_m_s - normal * normal_m_s - before.spin_rad_s.cross(normal) * radius_m;
  const ImpactResponse<Scalar> response = law(abs(normal_m_s), length(slip_m_s));
  const Scalar rebound_m_s = (1.0 + response.restitution) * normal_m_s;
  const Scalar spin_gain = response.slip_loss * (1.5 / radius_m);
  return {before.position_m,
          before.velocity_m_s - slip_m_s * response.slip_loss - normal * rebound_m_s,
          before.spin_rad_s + normal.cross(slip_m_s) * spin_gain};
}

template <class Scalar>
Scalar table_restitution(const Table& table, const Scalar& normal_speed_m_s) {
  using std::exp;
  const Scalar excess_m_s = normal_speed_m_s - table.restitution_knee_m_s;
  return table.restitution + table.restitution_slope_s_m * excess_m_s /
                                 (1.0 + exp(-table.restitution_sharpness_s_m * excess_m_s));
}

/// The table's response to a ball that slides throughout the contact.
template <class Scalar>
ImpactResponse<Scalar> sliding_response(const Table& table, const Scalar& normal_m_s,
                                        const Scalar& slip_m_s) {
  const Scalar restitution = table_restitution(table, normal_m_s);
  return {restitution, table.friction * (1.0 + restitution) * normal_m_s / slip_m_s};
}

template <class Scalar>
BasicBallState<Scalar> table_bounce(const Ball& ball, const Table& table,
                                    const BasicBallState<Scalar>& before) {
  const Vec3 up = Vec3::UnitZ();
  return impact(before, up, ball.radius_m, [&](const Scalar& normal_m_s, const Scalar& slip_m_s) {
    using std::min;
    ImpactResponse<Scalar> response = sliding_response(table, normal_m_s, slip_m_s);
    response.slip_loss = min(response.slip_loss, Scalar(rolling_slip_loss));
    return response;
  });
}

template <class Scalar>
BasicBallState<Scalar> racket_bounce(const Ball& ball, const Racket& racket,
                                     BasicBallState<Scalar> before, const Vector3<Scalar>& normal,
                                     const Vector3<Scalar>& racket_velocity_m_s) {
  before.velocity_m_s -= racket_velocity_m_s;
  BasicBallState<Scalar> after =
      impact(before, normal, ball.radius_m, [&](const Scalar& normal_m_s, const Scalar& slip_m_s) {
        return ImpactResponse<Scalar>{
            racket.restitution - racket.restitution_drop_s_m * normal_m_s,
            (racket.tangential_kg - racket.tangential_drop_kg_s_m * slip_m_s) / ball.mass_kg};
      });
  after.velocity_m_s += racket_velocity_m_s;
  return after;
}

/// The ball as it leaves the racket.
inline BallState strike(const World& world, const BallState& before, const Stroke& stroke) {
  return racket_bounce(world.ball, world.racket, before, stroke.normal, stroke.velocity_m_s);
}

}  // namespace ttserve
