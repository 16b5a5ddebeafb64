#include "sim/ball/rules.hpp"

namespace ttserve {
namespace {

/// A serve that is exactly on a rule's limit keeps the rule.
constexpr double rule_rounding_m = 1e-12;
constexpr double rule_rounding_m_s = 1e-6;

}  // namespace

std::string_view broken_hit_point_rule(const Table& table, const Vec3& hit_point_m,
                                       double ball_radius_m) {
  if (hit_point_m.y() + ball_radius_m > rule_rounding_m - table.length_m / 2) {
    return "the ball is not behind the end line when struck";
  }
  if (hit_point_m.z() < 0) {
    return "the ball is below the playing surface when struck";
  }
  return {};
}

std::string_view broken_bounce_rule(const Rollout& rollout, Game game) {
  if (!rollout.valid() || !rollout.first_bounce || !rollout.landing) {
    return describe(rollout.valid() ? Fault::first_bounce_past_net : rollout.fault);
  }
  if (game == Game::doubles && rollout.first_bounce->before.position_m.x() < 0) {
    return "the first bounce is not in the server's right half";
  }
  if (game == Game::doubles && rollout.landing->before.position_m.x() > 0) {
    return "the landing is not in the receiver's right half";
  }
  return {};
}

std::string_view broken_toss_rule(const Table& table, const TossFlight& toss,
                                  double ball_radius_m) {
  return broken_toss_rule(table, toss, toss.at(0), ball_radius_m);
}

std::string_view broken_toss_rule(const Table& table, const TossFlight& toss,
                                  const BallState& struck, double ball_radius_m) {
  if (toss.launch_height_m() < 0) {
    return "the toss starts below the playing surface";
  }
  if (toss.rise_m() < min_toss_rise_m - rule_rounding_m) {
    return "the toss rises less than 16 cm";
  }
  if (struck.velocity_m_s.z() >= -rule_rounding_m_s) {
    return "the ball is not falling when struck";
  }
  return broken_hit_point_rule(table, struck.position_m, ball_radius_m);
}

std::string_view broken_rule(const World& world, const TossFlight& toss, const Rollout& rollout,
                             Game game) {
  const std::string_view broken = broken_toss_rule(world.table, toss, world.ball.radius_m);
  return broken.empty() ? broken_bounce_rule(rollout, game) : broken;
}

}  // namespace ttserve
