#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {

void replan_keys(Keys& keys, ReplanTrial& replan) {
  keys.add("hit_point_sigma_m", replan.hit_point_sigma_m, between(0, 1),
           "Standard deviation of the move, per axis.");
  keys.add("seed", replan.seed, {}, "Of the moves.");
  keys.add("warm", replan.warm, "If not, the second plan starts from nothing, for comparison.");
  keys.add("keep_stroke", replan.keep_stroke,
           "Move the arm's hit point, but do not replan the ball.");
  keys.add("sqp_steps", replan.sqp_steps, between(1, 1000),
           "Real-time iteration of the swing with this many steps, in place of a full solve.");
}

}  // namespace ttserve
