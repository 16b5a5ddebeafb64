#pragma once

#include <optional>

#include "sim/vectors.hpp"

// World frame: origin at the centre of the playing surface, x across, y along, z up. The server is
// at y < 0, with +x to the right. Positions are those of the ball's centre.
//
// The constants are generic in their scalar so that a fit can differentiate by them.

namespace ttserve {

template <class Scalar>
struct BasicBall {
  double mass_kg = 2.7e-3;
  double radius_m = 0.02;
  double gravity_m_s2 = 9.81;
  Scalar drag_kg_m = 3.8e-4;
  Scalar magnus_kg = 3.0e-6;
};

template <class Scalar>
struct BasicTable {
  double length_m = 2.74;
  double width_m = 1.525;
  double height_m = 0.76;  ///< Of the surface above the floor.
  double net_height_m = 0.1525;
  double net_overhang_m = 0.1525;  ///< Past each side line.
  Scalar friction = 0.3;
  // The paper gives the restitution curve's form but no numbers: these four are stand-ins.
  Scalar restitution = 0.93;               ///< e0, the plateau at low speed.
  Scalar restitution_knee_m_s = 2.5;       ///< v_lim
  Scalar restitution_slope_s_m = -0.02;    ///< s_e
  Scalar restitution_sharpness_s_m = 5.0;  ///< lambda
};

/// The defaults are racket 01 of gossardt/tt_rackets.
template <class Scalar>
struct BasicRacket {
  Scalar restitution = 0.91721153;               ///< e0
  Scalar restitution_drop_s_m = 0.021704342;     ///< e1, per unit of normal speed.
  Scalar tangential_kg = 1.9338845e-3;           ///< k0
  Scalar tangential_drop_kg_s_m = 1.9773528e-5;  ///< k1, per unit of slip speed.
  std::optional<double> grip = 1.5;  ///< Greatest tangential impulse per unit of normal impulse.
};

using Ball = BasicBall<double>;
using Table = BasicTable<double>;
using Racket = BasicRacket<double>;

struct World {
  Ball ball;
  Table table;
  Racket racket;
};

template <class Scalar>
struct BasicBallState {
  Vector3<Scalar> position_m = Vector3<Scalar>::Zero();
  Vector3<Scalar> velocity_m_s = Vector3<Scalar>::Zero();
  Vector3<Scalar> spin_rad_s = Vector3<Scalar>::Zero();
};

using BallState = BasicBallState<double>;

/// The racket at the instant of the hit.
struct Stroke {
  Vec3 normal = Vec3::Constant(absent);  ///< Unit, out of the face that meets the ball.
  Vec3 velocity_m_s = Vec3::Constant(absent);
};

}  // namespace ttserve
