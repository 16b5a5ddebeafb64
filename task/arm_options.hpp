#pragma once

#include "sim/robot/cell.hpp"

namespace ttserve {

enum class MotionKind { swing, full };
enum class Control { acceleration, torque };
enum class Integrator { rk4, euler, semi_implicit };
enum class Terminal { tangent, dot, cost };
enum class ArmSolver {
  riccati,    ///< Our own. For a full motion it takes the joints side by side.
  ipopt,      ///< The reference.
  stagewise,  ///< Our own, with a two-stage full motion as one general problem; far slower.
};

struct ArmWeights {
  double state = 1;       ///< On the distance from rest at home, per node.
  double control = 0.01;  ///< Per node.
  // The paper's weights of the cost-only terminal condition.
  double position = 1e6;
  double velocity = 5e3;
  double normal = 5e5;
};

struct ArmOptions {
  MotionKind motion = MotionKind::full;
  int nodes = 50;           ///< Intervals from the start to the hit.
  double duration_s = 0.6;  ///< From the start to the hit.
  Control control = Control::acceleration;
  Integrator integrator = Integrator::rk4;
  Terminal terminal = Terminal::tangent;
  bool two_sided = true;  ///< Either face may meet the ball; if not, the sign constraint holds.
  ArmSolver solver = ArmSolver::riccati;
  ArmWeights weights;
  int max_iterations = 200;
  double tolerance = 1e-8;

  // Of a full motion only.
  int return_nodes = 50;           ///< Intervals from the hit back to rest at home.
  double return_duration_s = 1.0;  ///< From the hit back to rest at home.
  double max_stretch = 2.5;        ///< Both durations may grow by up to this factor.
  SafetyMargins margins;
};

}  // namespace ttserve
