#include "judge/meeting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <cstdint>

namespace ttserve {

Meeting::Meeting(const Cell& cell, const ArmModel& arm, const Motion& motion,
                 const std::optional<TimedToss>& toss)
    : cell_(cell),
      arm_(arm),
      motion_(motion),
      toss_(toss),
      cycles_(static_cast<int>(std::ceil(motion.duration_s() / controller_cycle_s))) {}

double Meeting::time_of(int cycle) const {
  return std::min(cycle * controller_cycle_s, motion_.duration_s());
}

RacketState Meeting::racket_at(double time_s) const {
  const JointState joints = motion_.at(time_s);
  return racket_state(arm_, joints.q_rad, joints.dq_rad_s);
}

Vec3 Meeting::ball_at(double time_s) const {
  return toss_ ? toss_->at(time_s).position_m : cell_.serve.hit_point_m;
}

Meeting::Offset Meeting::offset_at(double time_s) const {
  const RacketState racket = racket_at(time_s);
  const Vec3 offset_m = ball_at(time_s) - racket.position_m;
  const double height_m = offset_m.dot(racket.normal);
  return {height_m, (offset_m - height_m * racket.normal).norm()};
}

std::optional<double> Meeting::first_touch_s() const {
  const ContactDepths depths = contact_depths(arm_.mounted(), cell_.world.ball);
  const double depth_m = depths.face_m + depths.ball_m;
  Offset before = offset_at(0);
  for (int cycle = 1; cycle <= cycles_; ++cycle) {
    const Offset now = offset_at(time_of(cycle));
    const double side = before.height_m > 0 ? 1 : -1;
    const double gap_before_m = side * before.height_m - depth_m;
    const double gap_now_m = side * now.height_m - depth_m;
    before = now;
    if (!(gap_before_m > 0 && gap_now_m <= 0)) {
      continue;
    }
    std::uintmax_t evaluations = 60;
    const double touch_s =
        boost::math::tools::toms748_solve(
            [&](double time_s) { return side * offset_at(time_s).height_m - depth_m; },
            time_of(cycle - 1), time_of(cycle), gap_before_m, gap_now_m,
            [](double a, double b) { return b - a < 1e-13; }, evaluations)
            .first;
    if (offset_at(touch_s).across_m <= cell_.clearances.blade_radius_m + depths.ball_m) {
      return touch_s;
    }
  }
  return std::nullopt;
}

Meeting::Approach Meeting::nearest() const {
  Approach nearest;
  for (int cycle = 0; cycle <= cycles_; ++cycle) {
    const Offset offset = offset_at(time_of(cycle));
    if (const double apart_m = std::hypot(offset.height_m, offset.across_m);
        apart_m < nearest.distance_m) {
      nearest = {time_of(cycle), apart_m};
    }
  }
  return nearest;
}

// The stroke is taken to be where the blade first passes over the launcher.
std::string Meeting::toss_error() const {
  if (!toss_) {
    return "";
  }
  const double radius_m = cell_.clearances.blade_radius_m;
  const Vec2 place_m = ball_at(0).head<2>();
  const ContactDepths depths = contact_depths(arm_.mounted(), cell_.world.ball);
  double stroke_s = absent;
  Vec3 wanted_m = Vec3::Zero();
  double least_m = radius_m;
  for (int cycle = 0; cycle <= cycles_; ++cycle) {
    const RacketState racket = racket_at(time_of(cycle));
    const double ahead_m =
        std::copysign(depths.face_m + depths.ball_m, racket.normal.dot(racket.velocity_m_s));
    const Vec3 ball_m = racket.position_m + ahead_m * racket.normal;
    if (const double apart_m = (ball_m.head<2>() - place_m).norm(); apart_m < least_m) {
      least_m = apart_m;
      stroke_s = time_of(cycle);
      wanted_m = ball_m;
    } else if (apart_m > radius_m && least_m < radius_m) {
      break;
    }
  }
  if (std::isnan(stroke_s)) {
    return "";
  }
  const BallState ball = toss_->at(stroke_s);
  const bool falling = ball.velocity_m_s.z() < 0;
  const double apex_m = toss_->flight.apex_height_m();
  if (falling && std::abs(ball.position_m.z() - wanted_m.z()) < radius_m / 2) {
    return "";
  }
  if (wanted_m.z() > apex_m + radius_m / 2) {
    return fmt::format("the toss peaks {:.3f} m below the stroke", wanted_m.z() - apex_m);
  }
  wanted_m.z() = std::min(wanted_m.z(), apex_m);
  const TossFlight to_stroke(cell_.world.ball,
                             {toss_->flight.launch_height_m(), apex_m - wanted_m.z()}, wanted_m);
  const double late_s = toss_->launch_s + to_stroke.launch_to_hit_s() - stroke_s;
  return std::abs(late_s) < 2 * controller_cycle_s
             ? ""
             : fmt::format("the toss is about {:.2f} s {}", std::abs(late_s),
                           late_s > 0 ? "late" : "early");
}

void mark_hit(Motion& motion, double time_s) {
  constexpr double same_node_s = 2e-5;
  Eigen::Index node = 0;
  if ((motion.time_s.array() - time_s).abs().minCoeff(&node) > same_node_s) {
    node += motion.time_s[node] < time_s ? 1 : 0;
    const JointState state = motion.at(time_s);
    const auto insert = [node](Eigen::MatrixXd& values, const JointVector& column) {
      Eigen::MatrixXd more(values.rows(), values.cols() + 1);
      more.leftCols(node) = values.leftCols(node);
      more.col(node) = column;
      more.rightCols(values.cols() - node) = values.rightCols(values.cols() - node);
      values.swap(more);
    };
    insert(motion.q_rad, state.q_rad);
    insert(motion.dq_rad_s, state.dq_rad_s);
    insert(motion.ddq_rad_s2, state.ddq_rad_s2);
    const Eigen::Index nodes = motion.time_s.size();
    motion.time_s.conservativeResize(nodes + 1);
    motion.time_s[nodes] = time_s;
    std::rotate(motion.time_s.begin() + node, motion.time_s.end() - 1, motion.time_s.end());
  }
  motion.hit_node = static_cast<int>(node);
}

}  // namespace ttserve
