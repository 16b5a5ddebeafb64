#pragma once

#include "sim/ball/impact.hpp"
#include "sim/ball/rollout.hpp"
#include "sim/random.hpp"
#include "solvers/stroke/serve_planner.hpp"

namespace ttserve {

inline ServeRequest request_for(const Vec2& landing_m, const Vec3& spin_rps = Vec3::Zero()) {
  return {.ball = {.position_m = ServeOptions{}.hit_point_m}, .target = {landing_m, spin_rps}};
}

/// Any hit point behind the end line, a ball that may be falling, and spin about any axis.
inline ServeRequest random_request(int index) {
  Random random(7, index);
  ServeRequest request;
  request.ball.position_m =
      Vec3{random.uniform(-0.7, 0.7), random.uniform(-1.8, -1.4), random.uniform(0.15, 0.55)};
  request.ball.velocity_m_s.z() = index % 2 == 0 ? 0 : -random.uniform(0, 3);
  request.target.landing_m = Vec2{random.uniform(-0.65, 0.65), random.uniform(0.05, 1.25)};
  request.target.spin_rps = random.direction();
  request.target.spin_rps *= random.uniform(0, 50);
  return request;
}

inline ServeRequest incoming_ball(const ReturnOptions& incoming, ServeRequest request) {
  request.ball.velocity_m_s = incoming.ball_velocity_m_s;
  request.ball.spin_rad_s = incoming.ball_spin_rps * rad_per_turn;
  return request;
}

/// What a plan really does, by an integrator that the planner does not use.
inline Rollout flight_of(const ServeRequest& request, const ServePlan& plan) {
  return roll_serve({}, strike({}, request.ball, plan.stroke));
}

/// Where there was no contact, every comparison with it fails.
inline Vec2 place_of(const std::optional<Contact>& contact) {
  return contact ? Vec2(contact->before.position_m.head<2>()) : Vec2::Constant(absent);
}

}  // namespace ttserve
