#include "solvers/stroke/refusal.hpp"

#include <cmath>

namespace ttserve::serve {

std::string_view refusal(const World& world, const ServeRequest& request) {
  const BallState& ball = request.ball;
  const ServeMargins& margins = request.margins;
  const bool free_y = std::isnan(request.target.landing_m.y()) && !request.goals.empty();
  const double sum = ball.position_m.sum() + ball.velocity_m_s.sum() + ball.spin_rad_s.sum() +
                     request.target.landing_m.x() + (free_y ? 0 : request.target.landing_m.y()) +
                     request.target.spin_rps.sum() + margins.net_m + margins.first_bounce_m.sum() +
                     margins.landing_m.sum();
  if (!std::isfinite(sum)) {
    return "the ball, the target or a margin is not finite";
  }
  if (!(request.max_racket_speed_m_s >= 0)) {
    return "the racket's speed limit is not a speed";
  }
  if (ball.position_m.y() >= 0) {
    return "the hit point is not on the server's side of the net";
  }
  return ball.position_m.z() < world.ball.radius_m ? "the hit point is below the table's surface"
                                                   : "";
}

}  // namespace ttserve::serve
