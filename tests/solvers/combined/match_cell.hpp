#pragma once

#include <gmock/gmock.h>

#include "scenarios/scenario.hpp"
#include "sim/ball/impact.hpp"
#include "sim/robot/kinematics.hpp"
#include "solvers/planner.hpp"

namespace ttserve {

inline PlanSetup match_with(const std::vector<std::string>& overrides = {}) {
  return load_scenario("shipped:match", overrides).methods.front().setup;
}

inline const Target long_sidespin{{0.6, 1.25}, {0, 0, 40}};
inline const Target short_backspin{{-0.4, 0.55}, {22, 8, 0}};
inline const Target cross_topspin{{-0.6, 0.85}, {-24, -3, -11}};

struct PlayedServe {
  Rollout rollout;
  Vec3 spin_rps = Vec3::Constant(absent);
};

/// Plays a motion without sim/contact.hpp: steps of 2 µs find the first touch of a solid disc, and
/// differences of the last link's frame give the velocity of the touching point.
template <class BallAt>
PlayedServe play_by_steps(const PlanSetup& setup, const Motion& motion, const BallAt& ball_at) {
  constexpr double step_s = 2e-6;
  const ArmModel arm(setup.robot);
  const auto last_link = [&](double time_s) {
    const LinkFrames frames = link_frames(arm, motion.at(time_s).q_rad);
    return std::pair{frames.rotation[arm.size() - 1], frames.origin_m[arm.size() - 1]};
  };
  for (int step = -15000; step < 15000; ++step) {
    const double time_s = motion.hit_time_s() + step * step_s;
    const auto [rotation, origin_m] = last_link(time_s);
    const BallState ball = ball_at(time_s);
    const Vec3 offset_m =
        rotation.transpose() * (ball.position_m - origin_m) - arm.racket_centre_m();
    const double height_m = offset_m.dot(arm.racket_normal());
    if (std::abs(height_m) > 0.026 || offset_m.cross(arm.racket_normal()).norm() > 0.08) {
      continue;
    }
    const Vec3 outward = std::copysign(1, height_m) * arm.racket_normal();
    const Vec3 point_m = arm.racket_centre_m() + offset_m - 0.02 * outward;
    const auto [later, later_m] = last_link(time_s + step_s);
    const Vec3 velocity_m_s = (later * point_m + later_m - rotation * point_m - origin_m) / step_s;
    const BallState struck = strike(setup.world, ball, {rotation * outward, velocity_m_s});
    return {roll_serve(setup.world, struck), struck.spin_rad_s / rad_per_turn};
  }
  return {};
}

inline PlayedServe play_by_steps(const PlanSetup& setup, const Plan& plan) {
  const Motion& motion = plan.arm->plan.motion;
  const TossFlight toss(setup.world.ball, {0, plan.apex_m - plan.hit_point_m.z()},
                        plan.hit_point_m);
  return play_by_steps(setup, motion,
                       [&](double time_s) { return toss.at(time_s - motion.hit_time_s()); });
}

}  // namespace ttserve
