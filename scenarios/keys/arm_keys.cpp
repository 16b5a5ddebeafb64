#include "scenarios/keys/scenario_keys.hpp"

namespace ttserve {
namespace {

void arm_weights_keys(Keys& keys, ArmWeights& weights) {
  constexpr Range weight = between(0, 1e12);
  keys.add("state", weights.state, weight, "On the distance from rest at home, per node.");
  keys.add("control", weights.control, positive_up_to(1e12), "On the control, per node.");
  keys.add("position", weights.position, weight,
           "On the racket's position, with `terminal: cost`.");
  keys.add("velocity", weights.velocity, weight,
           "On the racket's velocity, with `terminal: cost`.");
  keys.add("normal", weights.normal, weight, "On the racket's normal, with `terminal: cost`.");
}

void margins_keys(Keys& keys, SafetyMargins& margins) {
  keys.add("torque_fraction", margins.torque_fraction, positive_up_to(1),
           "Of each joint's rated torque that may be used.");
  keys.angle("range_deg", margins.range_rad, between(0, 45),
             "Kept from both ends of each joint's range.");
}

}  // namespace

void arm_keys(Keys& keys, ArmOptions& arm) {
  constexpr Range nodes = between(2, 5000);
  constexpr Range duration_s = between(0.01, 30);
  keys.choice(
      "motion", arm.motion, {{"swing", MotionKind::swing}, {"full", MotionKind::full}},
      "The paper's swing up to the hit, or a motion that a robot can run, back to rest at home.");
  keys.add("nodes", arm.nodes, nodes, "Intervals from the start to the hit.");
  keys.add("duration_s", arm.duration_s, duration_s,
           "The time from the start to the hit; a full motion may take longer.");
  keys.choice("control", arm.control,
              {{"acceleration", Control::acceleration}, {"torque", Control::torque}},
              "Joint accelerations, or gravity-compensated torques.");
  keys.choice("integrator", arm.integrator,
              {{"rk4", Integrator::rk4},
               {"euler", Integrator::euler},
               {"semi-implicit", Integrator::semi_implicit}},
              "The scheme that steps the joints from one node to the next.");
  keys.choice("terminal", arm.terminal,
              {{"tangent", Terminal::tangent}, {"dot", Terminal::dot}, {"cost", Terminal::cost}},
              "How the hit is imposed: the normal in its tangent plane, by a dot product, or all "
              "by cost alone.");
  keys.add("two_sided", arm.two_sided,
           "Either face may meet the ball; if false, only the one that `robot.racket_normal` "
           "points out of.");
  keys.choice("solver", arm.solver,
              {{"riccati", ArmSolver::riccati},
               {"ipopt", ArmSolver::ipopt},
               {"stagewise", ArmSolver::stagewise}},
              "Our own solver, or Ipopt as the reference. `stagewise` is ours without the "
              "structure of a full motion.");
  keys.section("weights", arm.weights, arm_weights_keys,
               "What the two-stage planner's arm motion minimises.");
  keys.add("max_iterations", arm.max_iterations, between(1, 1e5),
           "A solve gives up after this many iterations.");
  keys.add("tolerance", arm.tolerance, positive_up_to(0.1),
           "A solve ends when its constraints and optimality conditions hold this well.");
  keys.add("return_nodes", arm.return_nodes, nodes,
           "Intervals from the hit back to rest, in a full motion.");
  keys.add("return_duration_s", arm.return_duration_s, duration_s,
           "The least time from the hit back to rest, in a full motion.");
  keys.add("max_stretch", arm.max_stretch, between(1, 20),
           "Both durations of a full motion may grow by up to this factor.");
  keys.section("margins", arm.margins, margins_keys,
               "How far a full motion stays from the robot's limits.");
}

}  // namespace ttserve
