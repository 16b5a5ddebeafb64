#pragma once

#include <span>
#include <string_view>

#include "sim/robot/cell.hpp"
#include "sim/world.hpp"
#include "task/request.hpp"

namespace ttserve {

/// Room to leave for errors of execution. Each binds where it is above that of the options.
struct ServeMargins {
  double net_m = 0;
  /// x: from the side lines, and the centre line in doubles. y: from the end line and the net.
  Vec2 first_bounce_m = Vec2::Zero();
  Vec2 landing_m = Vec2::Zero();
};

struct ServeRequest {
  BallState ball;  ///< Just before the hit; its position replaces the options' hit point.
  Target target;
  double max_racket_speed_m_s = unbounded;  ///< Binds where it is below that of the options.
  ServeMargins margins;
  Goals goals;
  std::span<const Box> obstacles;  ///< For the flight to keep clear of.
};

/// The optimiser's answer, by its own integrator. A rollout has yet to judge it.
struct ServePlan {
  Stroke stroke;
  bool converged = false;
  std::string_view reason;  ///< Why it did not converge; static text.
  int iterations = 0;
  double cost = absent;
  Vec2 landing_m = Vec2::Constant(absent);
  Vec3 event_times_s = Vec3::Constant(absent);  ///< First bounce, net and landing.
};

}  // namespace ttserve
