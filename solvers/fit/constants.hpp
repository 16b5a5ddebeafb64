#pragma once

#include "sim/world.hpp"

namespace ttserve {

/// Everything that a fit may change.
struct FitModel {
  World world;
  double velocity_delay_s = 0;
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
};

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

inline constexpr Constant friction{
    "table.friction", "", {0.05, 0.8}, 0.1, of_table<&Table::friction>};
// Below its knee the curve exceeds the plateau by up to 0.28 |slope| / sharpness: 0.019 here.
inline constexpr Constant plateau{
    "table.restitution", "", {0.5, 0.98}, 0.05, of_table<&Table::restitution>};
inline constexpr Constant knee{
    "table.restitution_knee_m_s", "m/s", {0.5, 10}, 1, of_table<&Table::restitution_knee_m_s>};
inline constexpr Constant slope{
    "table.restitution_slope_s_m", "s/m", {-0.1, 0}, 0.02, of_table<&Table::restitution_slope_s_m>};
inline constexpr Constant sharpness{"table.restitution_sharpness_s_m",
                                    "s/m",
                                    {1.5, 30},
                                    2.5,
                                    of_table<&Table::restitution_sharpness_s_m>};

inline constexpr Constant rubber_restitution{
    "racket.restitution", "", {0.2, 1}, 0.1, of_racket<&Racket::restitution>};
inline constexpr Constant rubber_restitution_drop{"racket.restitution_drop_s_m",
                                                  "s/m",
                                                  {0, 0.05},
                                                  0.01,
                                                  of_racket<&Racket::restitution_drop_s_m>};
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
                                                 of_racket<&Racket::tangential_drop_kg_s_m>};

inline double& delay_of(FitModel& model) { return model.velocity_delay_s; }

/// A property of the measurement, not of the world.
inline constexpr Constant velocity_delay{"velocity delay", "s", {-0.1, 0.1}, 0.02, delay_of};

}  // namespace fittable
}  // namespace ttserve
