#include "sim/robot/clearance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

std::vector<Box> solid_boxes(const Table& table, const std::vector<Box>& obstacles) {
  constexpr double far_m = 100;
  const double x = table.width_m / 2;
  const double y = table.length_m / 2;
  const double post_x = x + table.net_overhang_m;
  std::vector<Box> boxes{{"the floor", {-far_m, -far_m, -far_m}, {far_m, far_m, -table.height_m}},
                         {"the table", {-x, -y, -table.height_m}, {x, y, 0}},
                         {"the net", {-post_x, 0, 0}, {post_x, 0, table.net_height_m}}};
  for (Box obstacle : obstacles) {
    obstacle.name = fmt::format("the obstacle '{}'", obstacle.name);
    boxes.push_back(std::move(obstacle));
  }
  return boxes;
}

}  // namespace

ContactDepths contact_depths(const MountedRobot& robot, const Ball& ball) {
  return robot.contact == BladeContact::face
             ? ContactDepths{robot.blade_thickness_m / 2, ball.radius_m}
             : ContactDepths{};
}

ClearanceModel::ClearanceModel(const ArmModel& arm, const Surroundings& surroundings)
    : arm_(&arm),
      clearances_(surroundings.clearances),
      ball_radius_m_(surroundings.world.ball.radius_m),
      depths_(contact_depths(arm.mounted(), surroundings.world.ball)),
      toss_(surroundings.toss),
      boxes_(solid_boxes(surroundings.world.table, clearances_.obstacles)) {
  const Vec3& launch_m = surroundings.launch_point_m;
  launcher_.from_m.z() = -surroundings.world.table.height_m;
  move_launcher(launch_m);
  // The base never moves, and the first link only turns on it, as close to the floor as it was
  // built.
  for (int part = 1; part <= blade_part(); ++part) {
    for (int box = part == 1 ? 1 : 0; box < static_cast<int>(boxes_.size()); ++box) {
      pairs_.push_back({part, Kind::box, box});
    }
    if (launch_m.allFinite() && clearances_.launcher_radius_m > 0) {
      pairs_.push_back({part, Kind::launcher});
    }
    if (toss_) {
      pairs_.push_back({part, Kind::ball});
    }
  }
  pair_parts_with_each_other();
}

void ClearanceModel::move_launcher(const Vec3& launch_point_m) {
  const double radius_m = clearances_.launcher_radius_m;
  launcher_ = {{launch_point_m.x(), launch_point_m.y(), launcher_.from_m.z()},
               launch_point_m - Vec3::UnitZ() * radius_m,
               radius_m};
}

double ClearanceModel::margin_m(int pair) const {
  const Pair& which = pairs_[pair];
  if (which.kind == Kind::part) {
    return which.part_margin_m;
  }
  return which.kind == Kind::ball ? clearances_.ball_margin_m : clearances_.margin_m;
}

// Neighbours along the chain overlap in every pose, and only the joint ranges keep them apart.
// Parts with no room for a wide margin keep what they have room for, so a wider one never drops a
// pair.
void ClearanceModel::pair_parts_with_each_other() {
  constexpr double room_to_bend = 1.5;
  const Pose home = pose(arm_->mounted().home_rad, std::nullopt);
  for (int inner = 0; inner < arm_->size(); ++inner) {
    double chain_m = 0;
    for (int outer = inner + 1; outer <= blade_part(); ++outer) {
      const Capsule& capsule = home.parts[outer];
      chain_m += (capsule.from_m - home.parts[outer - 1].to_m).norm();
      const double room_m = chain_m / room_to_bend - home.parts[inner].radius_m - capsule.radius_m;
      if (room_m > std::min(clearances_.margin_m, Clearances().margin_m)) {
        pairs_.push_back({outer, Kind::part, inner, std::min(clearances_.margin_m, room_m)});
      }
      chain_m += (capsule.to_m - capsule.from_m).norm();
    }
  }
}

ClearanceModel::Pose ClearanceModel::pose(const JointVector& q_rad,
                                          const std::optional<TossedBall>& ball) const {
  const int n = arm_->size();
  Pose pose{link_frames(*arm_, q_rad), {}, {}, ball};
  const auto& origins_m = pose.frames.origin_m;
  const Mat3& last = pose.frames.rotation[n - 1];
  const Vec3 flange_m = origins_m[n - 1] + last * arm_->flange_m();
  const Vec3 centre_m = origins_m[n - 1] + last * arm_->racket_centre_m();
  pose.parts[0] = {arm_->mounted().base_m, origins_m[0], arm_->joint(0).link_radius_m};
  for (int i = 0; i < n; ++i) {
    pose.parts[i + 1] = {origins_m[i], i + 1 < n ? origins_m[i + 1] : flange_m,
                         arm_->joint(i).link_radius_m};
  }
  const Vec3 reach_m = centre_m - flange_m;
  const double handle_m = std::max(reach_m.norm() - clearances_.blade_radius_m, 0.0);
  pose.parts[n + 1] = {flange_m, flange_m + handle_m * reach_m.normalized(),
                       clearances_.handle_radius_m};
  pose.parts[n + 2] = {centre_m, centre_m, Vec2(clearances_.blade_radius_m, depths_.face_m).norm()};
  pose.blade = {centre_m, last * arm_->racket_normal(), clearances_.blade_radius_m, depths_.face_m};
  return pose;
}

double ClearanceModel::closing_speed_m_s(const Stroke& stroke) const {
  const Vec3 ball_m_s = toss_ ? toss_->at(0).velocity_m_s : Vec3::Zero();
  return std::abs(stroke.normal.dot(stroke.velocity_m_s - ball_m_s));
}

std::optional<TossedBall> ClearanceModel::ball_at(double time_from_hit_s,
                                                  double closing_m_s) const {
  constexpr double same_instant_s = 1e-9;
  if (!toss_ || time_from_hit_s > -same_instant_s) {
    return std::nullopt;
  }
  return ball_near_hit(toss_->at(time_from_hit_s).position_m, time_from_hit_s, closing_m_s);
}

TossedBall ClearanceModel::ball_near_hit(const Vec3& position_m, double time_from_hit_s,
                                         double closing_m_s) const {
  // The face may be nearer than a steady approach would put it, but by half at most. The ball
  // leaves more slowly than it came.
  const double share = time_from_hit_s < 0 ? -0.5 : 0.25;
  return {position_m, std::min(ball_radius_m_ + clearances_.ball_margin_m,
                               depths_.ball_m + share * time_from_hit_s * closing_m_s)};
}

std::optional<double> ClearanceModel::toss_meets_waiting_arm_s(const Motion& motion,
                                                               double closing_m_s) const {
  if (!toss_) {
    return std::nullopt;
  }
  Pose waiting = pose(motion.q_rad.col(0), std::nullopt);
  const double launch_s = motion.hit_time_s() - toss_->launch_to_hit_s();
  for (int cycle = 0; launch_s + cycle * controller_cycle_s < 0; ++cycle) {
    const double time_s = launch_s + cycle * controller_cycle_s;
    waiting.ball = ball_at(time_s - motion.hit_time_s(), closing_m_s);
    for (int pair = 0; pair < pairs(); ++pair) {
      if (concerns_ball(pair) && too_close(pair, waiting)) {
        return time_s;
      }
    }
  }
  return std::nullopt;
}

Gap ClearanceModel::gap_beyond_margin(const Pair& pair, const Pose& pose) const {
  const auto less = [](Gap gap, double margin_m) {
    gap.distance_m -= margin_m;
    return gap;
  };
  const Capsule& part = pose.parts[pair.part];
  switch (pair.kind) {
    case Kind::box:
      return less(gap_between(part, boxes_[pair.other]), clearances_.margin_m);
    case Kind::launcher:
      return less(gap_between(part, launcher_), clearances_.margin_m);
    case Kind::part:
      return less(gap_between(part, pose.parts[pair.other]), pair.part_margin_m);
    case Kind::ball:
      break;
  }
  if (!pose.ball) {
    return {};
  }
  const Vec3& ball_m = pose.ball->position_m;
  if (pair.part == blade_part()) {
    return less(gap_between(pose.blade, ball_m), pose.ball->blade_distance_m);
  }
  return less(gap_between(part, Capsule{ball_m, ball_m, ball_radius_m_}),
              clearances_.ball_margin_m);
}

ClearanceModel::Spare ClearanceModel::spare(int pair, const Pose& pose) const {
  const Pair& which = pairs_[pair];
  const Gap gap = gap_beyond_margin(which, pose);
  Spare spare{gap.distance_m, JointVector::Zero(arm_->size()), -gap.away};
  // Part p is moved by joints 0 to p - 1; those that move both parts leave the gap as it is.
  const int first = which.kind == Kind::part ? which.other : 0;
  for (int j = first; j < std::min(which.part, arm_->size()); ++j) {
    spare.by_q[j] =
        gap.away.dot(pose.frames.rotation[j].col(2).cross(gap.point_m - pose.frames.origin_m[j]));
  }
  return spare;
}

double ClearanceModel::least_spare_m(int pair, const Pose& pose) const {
  constexpr double wide_m = 0.03;
  const Pair& which = pairs_[pair];
  const Capsule& part = pose.parts[which.part];
  double bound_m = 0;
  if (which.kind == Kind::box) {
    bound_m = least_gap_m(part, boxes_[which.other]) - clearances_.margin_m;
  } else if (which.kind == Kind::launcher) {
    bound_m = least_gap_m(part, launcher_) - clearances_.margin_m;
  } else if (which.kind == Kind::part) {
    bound_m = least_gap_m(part, pose.parts[which.other]) - which.part_margin_m;
  } else if (pose.ball && which.part != blade_part()) {
    const Vec3& ball_m = pose.ball->position_m;
    bound_m =
        least_gap_m(part, Capsule{ball_m, ball_m, ball_radius_m_}) - clearances_.ball_margin_m;
  }
  return bound_m > wide_m ? bound_m : gap_beyond_margin(which, pose).distance_m;
}

// A point is no farther from a joint's axis than the chain to it is long. The chain's first piece
// turns with the joint, so only its part across the axis counts.
JointVector ClearanceModel::levers_m(int pair) const {
  const Pair& which = pairs_[pair];
  const int n = arm_->size();
  const int last = std::min(which.part, n) - 1;
  Vec3 piece_m = last + 1 < n ? arm_->link(last + 1).origin_m : arm_->flange_m();
  double across_m = piece_m.head<2>().norm();
  double chain_m = piece_m.norm();
  if (which.part > n) {
    const double rim_m =
        which.kind == Kind::ball ? clearances_.blade_radius_m + depths_.face_m : 0.0;
    across_m = std::max(across_m, arm_->racket_centre_m().head<2>().norm()) + rim_m;
    chain_m = std::max(chain_m, arm_->racket_centre_m().norm()) + rim_m;
  }
  JointVector levers_m = JointVector::Zero(n);
  for (int j = last; j >= (which.kind == Kind::part ? which.other : 0); --j) {
    levers_m[j] = across_m;
    piece_m = arm_->link(j).origin_m;
    across_m = chain_m + piece_m.head<2>().norm();
    chain_m += piece_m.norm();
  }
  return levers_m;
}

bool ClearanceModel::too_close(int pair, const Pose& pose) const {
  return !(least_spare_m(pair, pose) >= 0);
}

std::optional<int> ClearanceModel::first_too_close(const Pose& pose) const {
  for (int pair = 0; pair < pairs(); ++pair) {
    if (too_close(pair, pose)) {
      return pair;
    }
  }
  return std::nullopt;
}

std::string ClearanceModel::part_name(int part) const {
  if (part == 0) {
    return "the base";
  }
  if (part <= arm_->size()) {
    return "link " + arm_->joint(part - 1).name;
  }
  return part == blade_part() ? "the blade" : "the handle";
}

std::array<std::string, 2> ClearanceModel::names(int pair) const {
  const Pair& which = pairs_[pair];
  std::string other = which.kind == Kind::ball ? "the tossed ball" : "the launcher";
  if (which.kind == Kind::box) {
    other = boxes_[which.other].name;
  } else if (which.kind == Kind::part) {
    other = part_name(which.other);
  }
  return {part_name(which.part), other};
}

std::string ClearanceModel::describe(int pair, const Pose& pose) const {
  const auto [part, other] = names(pair);
  return fmt::format("{} is {:.1f} mm too close to {}", part,
                     -1e3 * gap_beyond_margin(pairs_[pair], pose).distance_m, other);
}

}  // namespace ttserve
