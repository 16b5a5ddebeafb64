#include "sim/contact.hpp"

#include <algorithm>
#include <cmath>

#include "sim/ball/impact.hpp"
#include "sim/ball/sliding.hpp"

namespace ttserve {
namespace {

constexpr double flight_step_s = 0.01;
constexpr double farthest_touch_s = 0.15;  ///< From the motion's hit.
constexpr double shortest_watch_step_s = 2e-4;
constexpr double longest_watch_step_s = 0.03;
constexpr double longest_watch_s = 5;

}  // namespace

std::string_view describe(TouchFault fault) {
  switch (fault) {
    case TouchFault::none:
      break;
    case TouchFault::missed:
      return "the racket misses the ball";
    case TouchFault::rim:
      return "the blade's rim strikes the ball";
    case TouchFault::early:
      return "the racket or the arm touches the ball before the stroke";
    case TouchFault::twice:
      return "the racket or the arm strikes the ball a second time";
  }
  return {};
}

BallState flown(const Ball& ball, BallState state, double by_s) {
  const int steps = static_cast<int>(std::ceil(std::abs(by_s) / flight_step_s));
  const double step_s = by_s / std::max(steps, 1);
  const auto rate = [&](const Vec3& velocity_m_s) {
    return flight_acceleration(ball, velocity_m_s, state.spin_rad_s);
  };
  for (int step = 0; step < steps; ++step) {
    const Vec3 velocity_m_s = state.velocity_m_s;
    const Vec3 first = rate(velocity_m_s);
    const Vec3 second = rate(velocity_m_s + step_s / 2 * first);
    const Vec3 third = rate(velocity_m_s + step_s / 2 * second);
    const Vec3 fourth = rate(velocity_m_s + step_s * third);
    state.position_m += step_s * (velocity_m_s + step_s / 6 * (first + second + third));
    state.velocity_m_s += step_s / 6 * (first + 2 * (second + third) + fourth);
  }
  return state;
}

Striker::Striker(const ArmModel& arm, const Surroundings& surroundings)
    : arm_(&arm),
      world_(surroundings.world),
      shapes_(arm, surroundings),
      depths_(contact_depths(arm.mounted(), surroundings.world.ball)),
      blade_radius_m_(surroundings.clearances.blade_radius_m),
      launch_height_m_(surroundings.launch_point_m.z()),
      levers_m_(JointVector::Zero(arm.size())) {
  for (int pair = 0; pair < shapes_.pairs(); ++pair) {
    levers_m_ = levers_m_.cwiseMax(shapes_.levers_m(pair));
  }
  for (int joint = 0; joint < arm.size(); ++joint) {
    levers_m_[joint] += arm.link(joint).slides ? 0 : blade_radius_m_;
  }
}

// Newton's method on the ball's height above the face.
Touch Striker::touch(const Motion& motion, const PathPoint& ball) const {
  constexpr int max_steps = 30;
  constexpr double touching_m = 1e-12;
  constexpr double longest_step_s = 0.02;
  const double hit_s = motion.hit_time_s();
  const BallState at_hit = flown(world_.ball, ball.state, hit_s - ball.time_s);
  Touch touch{.time_s = hit_s};
  for (int step = 0; step < max_steps && std::abs(touch.time_s - hit_s) < farthest_touch_s;
       ++step) {
    const JointState joints = motion.at(touch.time_s);
    const RacketState racket = racket_state(*arm_, joints.q_rad, joints.dq_rad_s);
    touch.ball = flown(world_.ball, at_hit, touch.time_s - hit_s);
    const Vec3 offset_m = touch.ball.position_m - racket.position_m;
    const Vec3 at_ball_m_s = racket.velocity_m_s + racket.angular_velocity_rad_s.cross(offset_m);
    const Vec3 relative_m_s = at_ball_m_s - touch.ball.velocity_m_s;
    if (step == 0) {
      touch.back_face = racket.normal.dot(relative_m_s) < 0;
    }
    const Vec3 normal = touch.back_face ? Vec3(-racket.normal) : racket.normal;
    const double closing_m_s = normal.dot(relative_m_s);
    const double height_m = offset_m.dot(normal) - depths_.face_m - depths_.ball_m;
    if (!(closing_m_s > 0)) {
      break;
    }
    if (std::abs(height_m) <= touching_m) {
      touch.stroke = {normal,
                      at_ball_m_s - depths_.ball_m * racket.angular_velocity_rad_s.cross(normal)};
      touch.off_centre_m = offset_m - offset_m.dot(normal) * normal;
      const double beyond_rim_m = touch.off_centre_m.norm() - blade_radius_m_;
      touch.fault = beyond_rim_m < depths_.ball_m ? TouchFault::rim : TouchFault::missed;
      if (beyond_rim_m <= 0) {
        touch.fault = TouchFault::none;
      }
      return touch;
    }
    touch.time_s += std::clamp(height_m / closing_m_s, -longest_step_s, longest_step_s);
  }
  return {};
}

Touch Striker::play(const Motion& motion, const PathPoint& ball, double from_s) const {
  Touch played = touch(motion, ball);
  if (played.fault != TouchFault::none || arm_->mounted().contact != BladeContact::face) {
    return played;
  }
  // An incoming ball has no launcher, and is watched for as long as the arm moves.
  const double first_s = std::isnan(launch_height_m_) ? 0 : played.time_s - longest_watch_s;
  if (meets_again(motion, {played.time_s, played.ball}, std::max(from_s, first_s))) {
    played.fault = TouchFault::early;
  } else if (meets_again(motion,
                         {played.time_s, strike_or_slide(world_, played.ball, played.stroke)},
                         played.time_s + longest_watch_s)) {
    played.fault = TouchFault::twice;
  }
  return played;
}

// Conservative advancement (Mirtich, 1996): no step is long enough for the gap to close.
bool Striker::meets_again(const Motion& motion, PathPoint ball, double until_s) const {
  const double arm_m_s = levers_m_.dot(motion.dq_rad_s.cwiseAbs().rowwise().maxCoeff());
  const double direction = until_s > ball.time_s ? 1 : -1;
  const double radius_m = world_.ball.radius_m;
  Vec3& position_m = ball.state.position_m;
  Vec3& velocity_m_s = ball.state.velocity_m_s;
  int bounces = 0;
  for (double step_s = shortest_watch_step_s; direction * (until_s - ball.time_s) > step_s;) {
    ball.state = flown(world_.ball, ball.state, direction * step_s);
    ball.time_s += direction * step_s;
    if (direction > 0 && position_m.z() < radius_m && velocity_m_s.z() < 0) {
      const double late_s = std::min((position_m.z() - radius_m) / velocity_m_s.z(), step_s);
      const BallState landed = flown(world_.ball, ball.state, -late_s);
      ball.state = flown(world_.ball, table_bounce(world_.ball, world_.table, landed), late_s);
      ++bounces;
    }
    const bool gone = direction > 0 ? position_m.y() > 0 || bounces > 1
                                    : position_m.z() < launch_height_m_ && velocity_m_s.z() > 0;
    if (gone) {
      break;
    }
    const double gap_m = gap_to_arm_m(motion.at(ball.time_s).q_rad, position_m);
    if (!(gap_m > 0)) {
      return true;
    }
    const double ball_m_s = velocity_m_s.norm() + world_.ball.gravity_m_s2 * longest_watch_step_s;
    step_s = std::clamp(gap_m / (arm_m_s + ball_m_s), shortest_watch_step_s, longest_watch_step_s);
  }
  return false;
}

double Striker::gap_to_arm_m(const JointVector& q_rad, const Vec3& ball_m) const {
  const ClearanceModel::Pose pose = shapes_.pose(q_rad, std::nullopt);
  return std::min(gap_between(pose.blade, ball_m).distance_m,
                  shapes_.least_gap_to_arm_m(pose, ball_m)) -
         world_.ball.radius_m;
}

}  // namespace ttserve
