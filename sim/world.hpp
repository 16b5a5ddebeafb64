#pragma once

#include <array>
#include <optional>

#include "sim/vectors.hpp"

// The constants of ball, table and racket, and the states that they act on. docs/model.md has the
// laws. These are plain values, unchecked here: a scenario checks those that it reads.
//
// World frame: origin at the centre of the playing surface, x across, y along, z up. The server is
// at y < 0, with +x to the right. Positions are those of the ball's centre, so a bounce is at z =
// r.

namespace ttserve {

/// A hollow ball and the air that it flies in: m dv/dt = −k_d |v| v + k_m ω × v + m g.
struct Ball {
  double mass_kg = 2.7e-3;     ///< m
  double radius_m = 0.02;      ///< r
  double gravity_m_s2 = 9.81;  ///< g, along −z.
  double drag_kg_m = 3.8e-4;   ///< k_d
  double magnus_kg = 3.0e-6;   ///< k_m, at low spin.
  /// c: divides k_m by 1 + c S, with the spin ratio S = r |ω × v| / |v|². The paper's law has 0.
  double magnus_saturation = 0;
  /// The strengths of the effects in sim/ball/air/air_effects.hpp that have no field above, by
  /// their place in that list. 0 is off.
  std::array<double, 6> air_strengths{};
};

/// The table, its net and its bounce. At the normal speed v the restitution is
/// e0 + s_e d / (1 + exp(−lambda d)), with d = v − v_lim. The paper gives that form but no numbers:
/// the four here are stand-ins.
struct Table {
  double length_m = 2.74;                  ///< Along y.
  double width_m = 1.525;                  ///< Along x.
  double height_m = 0.76;                  ///< Of the surface above the floor.
  double net_height_m = 0.1525;            ///< Above the surface. The net stands at y = 0.
  double net_overhang_m = 0.1525;          ///< Past each side line.
  double friction = 0.3;                   ///< The coefficient of sliding friction.
  double restitution = 0.93;               ///< e0, the plateau at low speed.
  double restitution_knee_m_s = 2.5;       ///< v_lim, where it starts to fall.
  double restitution_slope_s_m = -0.02;    ///< s_e, its slope above the knee.
  double restitution_sharpness_s_m = 5.0;  ///< lambda, how sharp the knee is.
};

/// The rubber's bounce. At the normal speed v and the slip speed s, the restitution is e0 − e1 v
/// and the tangential impulse (k0 − k1 s) s. The defaults are racket 01 of gossardt/tt_rackets.
struct Racket {
  double restitution = 0.91721153;               ///< e0
  double restitution_drop_s_m = 0.021704342;     ///< e1
  double tangential_kg = 1.9338845e-3;           ///< k0
  double tangential_drop_kg_s_m = 1.9773528e-5;  ///< k1
  /// The greatest tangential impulse per unit of normal impulse. Plans keep within it, and a real
  /// ball slides beyond it. Empty sets no limit.
  std::optional<double> grip = 1.5;
  Bounds measured_speeds_m_s{3.4, 10.6};  ///< The normal speeds at which these were measured.
};

/// All that decides where a struck ball goes. `World{}` is the paper's.
struct World {
  Ball ball;
  Table table;
  Racket racket;
};

/// A ball at one instant, in the world frame. `Scalar` is double, or a Dual for derivatives.
template <class Scalar>
struct BasicBallState {
  Vector3<Scalar> position_m = Vector3<Scalar>::Zero();
  Vector3<Scalar> velocity_m_s = Vector3<Scalar>::Zero();
  /// By the right-hand rule: topspin on a ball that travels along +y is negative about x.
  Vector3<Scalar> spin_rad_s = Vector3<Scalar>::Zero();
};

using BallState = BasicBallState<double>;

/// The racket at the instant of the hit. Both are absent (NaN) where there is no stroke.
struct Stroke {
  Vec3 normal = Vec3::Constant(absent);        ///< Unit, out of the face that meets the ball.
  Vec3 velocity_m_s = Vec3::Constant(absent);  ///< Of the point that meets the ball.
};

}  // namespace ttserve
