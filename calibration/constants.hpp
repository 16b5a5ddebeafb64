#pragma once

#include "sim/world.hpp"

namespace ttserve {

/// How a real cell differs from its scenario.
struct CellOffsets {
  Vec2 racket_tilt_deg = Vec2::Zero();  ///< About the handle, and about the blade's cross axis.
  double racket_shift_m = 0;  ///< Along its normal: no landing tells a shift within its plane.
  double heading_deg = 0;
  Vec3 launcher_m = Vec3::Zero();
  double apex_m = 0;                  ///< Of a launcher that has one speed.
  Vec2 base_tilt_deg = Vec2::Zero();  ///< Roll and pitch.
  double launch_delay_s = 0;
  double launch_gain = 0;  ///< A share of the speed, where that is set for each serve.
};

/// Everything that a fit may change.
struct FitModel {
  World world;
  double velocity_delay_s = 0;
  double surface_z_m = 0;  ///< Of the table, in the data's frame.
  CellOffsets cell;
};

struct Constant {
  struct Bounds {
    double lower;
    double upper;
  };

  const char* key;
  const char* unit;
  Bounds bounds;
  /// About how well it is known without any data. A larger standard error means undetermined.
  double scale;
  double& (*in)(FitModel&);

  enum class Role {
    key,         ///< A key of a scenario. Data that push it to a bound are suspect.
    slope,       ///< The same, but a bound of zero only means that there is no such effect.
    refinement,  ///< A slope that keeps its starting value unless the data clearly want another.
    finding,     ///< No key of a scenario.
  };
  Role role = Role::key;
};

/// The Magnus coefficient and its saturation c are well determined only as a ratio. So a fit moves
/// the coefficient at this spin ratio S, and the share c S / (1 + c S) that saturation takes from
/// it there. The bounds and scales of the two constants are those of these coordinates.
inline constexpr double reference_spin_ratio = 0.5;

// The bounds are what a 40 mm ball, a table and a rubber can be: no bounce gains energy.
namespace fittable {

template <double Ball::*member>
double& of_ball(FitModel& model) {
  return model.world.ball.*member;
}
template <double Table::*member>
double& of_table(FitModel& model) {
  return model.world.table.*member;
}
template <double Racket::*member>
double& of_racket(FitModel& model) {
  return model.world.racket.*member;
}

inline constexpr Constant drag{
    "ball.drag_kg_m", "kg/m", {1e-4, 8e-4}, 1e-4, of_ball<&Ball::drag_kg_m>};
inline constexpr Constant magnus{
    "ball.magnus_kg", "kg", {0, 1.5e-5}, 1.5e-6, of_ball<&Ball::magnus_kg>};
// The upper bound is c = 48.
inline constexpr Constant saturation{
    "ball.magnus_saturation",  "", {0, 0.96}, 0.25, of_ball<&Ball::magnus_saturation>,
    Constant::Role::refinement};

inline constexpr Constant friction{
    "table.friction", "", {0.05, 0.8}, 0.1, of_table<&Table::friction>};
// Below its knee the curve exceeds the plateau by up to 0.28 |slope| / sharpness: 0.019 here.
inline constexpr Constant plateau{
    "table.restitution", "", {0.5, 0.98}, 0.05, of_table<&Table::restitution>};
inline constexpr Constant knee{
    "table.restitution_knee_m_s", "m/s", {0.5, 10}, 1, of_table<&Table::restitution_knee_m_s>};
inline constexpr Constant slope{
    "table.restitution_slope_s_m", "s/m", {-0.1, 0}, 0.02, of_table<&Table::restitution_slope_s_m>,
    Constant::Role::slope};
inline constexpr Constant sharpness{"table.restitution_sharpness_s_m",
                                    "s/m",
                                    {1.5, 30},
                                    2.5,
                                    of_table<&Table::restitution_sharpness_s_m>};

inline constexpr Constant rubber_restitution{
    "racket.restitution", "", {0.2, 1}, 0.1, of_racket<&Racket::restitution>};
inline constexpr Constant rubber_restitution_drop{
    "racket.restitution_drop_s_m", "s/m", {0, 0.05}, 0.01, of_racket<&Racket::restitution_drop_s_m>,
    Constant::Role::slope};
// At 0.8 of the ball's mass the rubber gives all the slip back, reversed.
inline constexpr Constant rubber_tangential{"racket.tangential_kg",
                                            "kg",
                                            {1e-4, 0.8 * Ball{}.mass_kg},
                                            3e-4,
                                            of_racket<&Racket::tangential_kg>};
inline constexpr Constant rubber_tangential_drop{"racket.tangential_drop_kg_s_m",
                                                 "kg s/m",
                                                 {0, 1e-4},
                                                 1e-5,
                                                 of_racket<&Racket::tangential_drop_kg_s_m>,
                                                 Constant::Role::slope};

inline double& delay_of(FitModel& model) { return model.velocity_delay_s; }
inline double& surface_of(FitModel& model) { return model.surface_z_m; }

// Properties of the measurement, not of the world.
inline constexpr Constant velocity_delay{"velocity delay",       "s", {-0.1, 0.1}, 0.02, delay_of,
                                         Constant::Role::finding};
inline constexpr Constant surface{"table height in the data", "m", {-4, 4}, 0.01, surface_of,
                                  Constant::Role::finding};

}  // namespace fittable
}  // namespace ttserve
