#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {
namespace {

void box_keys(Keys& keys, Box& box) {
  keys.add("name", box.name, "What messages call it.");
  keys.add("min_m", box.min_m, within(20), "The corner with the least x, y and z; required.");
  keys.add("max_m", box.max_m, within(20), "The opposite corner; required.");
  keys.add("stops_ball", box.stops_ball,
           "If false, the ball may pass through: it is only a zone that the arm keeps out of.");
}

}  // namespace

void clearances_keys(Keys& keys, Clearances& clearances) {
  constexpr Range size_m = between(0, 0.5);
  keys.add("margin_m", clearances.margin_m, size_m,
           "The gap that the arm keeps from everything solid.");
  keys.add("ball_margin_m", clearances.ball_margin_m, size_m,
           "The gap that it keeps from the ball, but for the stroke itself.");
  keys.add("blade_radius_m", clearances.blade_radius_m, positive_up_to(0.5),
           "The blade is a disc of this radius.");
  keys.add("handle_radius_m", clearances.handle_radius_m, size_m,
           "The handle is a capsule of this radius.");
  keys.add("launcher_radius_m", clearances.launcher_radius_m, size_m,
           "The launcher is an upright capsule of this radius, from the floor to the ball's "
           "resting place; 0 is no launcher.");
  keys.list("obstacles", clearances.obstacles, box_keys, 200, {"min_m", "max_m"},
            "Boxes with their edges along the world's axes.");
}

}  // namespace ttserve
