#include "solvers/trajectory/struck_ball.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"

namespace ttserve::trajectory {

void StruckBall::start(const World& world, const BallState& struck) {
  world_ = &world;
  ball_ = struck;
  count_ = 0;
  bounces_ = 0;
  flown_s_ = 0;
}

// The midpoint rule. A step ends early at the table.
void StruckBall::take_step() const {
  const Ball& kind = world_->ball;
  const auto rate = [&](const Vec3& velocity_m_s) {
    return flight_acceleration(kind, velocity_m_s, ball_.spin_rad_s);
  };
  const Vec3 first_m_s2 = rate(ball_.velocity_m_s);
  const double height_m = std::max(ball_.position_m.z() - kind.radius_m, 0.0);
  const double rise_m_s = ball_.velocity_m_s.z();
  const auto to_table_s = [&](double rise_m_s2) {
    return 2 * height_m / (std::sqrt(rise_m_s * rise_m_s - 2 * rise_m_s2 * height_m) - rise_m_s);
  };
  double step_s = longest_step_s;
  const Vec3 mean_m_s2 = rate(ball_.velocity_m_s + step_s / 2 * first_m_s2);
  const bool lands = height_m + step_s * (rise_m_s + step_s / 2 * mean_m_s2.z()) < 0;
  if (lands) {
    step_s = to_table_s(mean_m_s2.z());
  }
  steps_[count_++] = {flown_s_, ball_.position_m, ball_.velocity_m_s, mean_m_s2};
  ball_.position_m += step_s * (ball_.velocity_m_s + step_s / 2 * mean_m_s2);
  ball_.velocity_m_s += step_s * mean_m_s2;
  flown_s_ += step_s;
  if (lands && ++bounces_ == 1) {
    ball_ = table_bounce(kind, world_->table, ball_);
  }
}

std::optional<Vec3> StruckBall::position_m(double after_s) const {
  if (!(after_s <= longest_s)) {
    return std::nullopt;
  }
  while (count_ == 0 || flown_s_ < after_s) {
    if (bounces_ > 1 || !(ball_.position_m.y() <= 0)) {
      return std::nullopt;
    }
    take_step();
  }
  int index = count_ - 1;
  while (index > 0 && steps_[index].start_s >= after_s) {
    --index;
  }
  const Step& step = steps_[index];
  const double since_s = after_s - step.start_s;
  const Vec3 at_m =
      step.position_m + since_s * (step.velocity_m_s + since_s / 2 * step.acceleration_m_s2);
  return at_m.y() <= 0 ? std::optional(at_m) : std::nullopt;
}

std::optional<Vec3> struck_ball_m(const World& world, const BallState& ball, double after_s) {
  StruckBall struck;
  struck.start(world, ball);
  return struck.position_m(after_s);
}

}  // namespace ttserve::trajectory
