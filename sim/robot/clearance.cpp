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

// The order of `solid_boxes`.
constexpr int floor_box = 0;
constexpr int first_obstacle_box = 3;

/// A bound on a gap that is wider than this is good enough.
constexpr double wide_gap_m = 0.03;

Capsule in_world(const Capsule& capsule, const LinkFrames& frames, int link) {
  return {frames.origin_m[link] + frames.rotation[link] * capsule.from_m,
          frames.origin_m[link] + frames.rotation[link] * capsule.to_m, capsule.radius_m};
}

void keep_narrower(Gap& least, const Gap& gap) {
  if (!(gap.distance_m >= least.distance_m)) {
    least = gap;
  }
}

/// The gap grows by as much as the capsule moves along `away`.
Gap gap_to_base(const Capsule& capsule, const ArmModel::Hull& base) {
  Gap least;
  for (const Capsule& other : base.capsules) {
    if (!(least_gap_m(capsule, other) >= least.distance_m)) {
      keep_narrower(least, gap_between(capsule, other));
    }
  }
  for (const OrientedBox& box : base.boxes) {
    keep_narrower(least, gap_between(capsule, box));
  }
  return least;
}

/// Whether a joint lets the links after it rise or sink along a direction.
bool changes_height(const ArmModel& arm, const LinkFrames& frames, int joint, const Vec3& up) {
  constexpr double askew = 0.02;  // What a fit of the base's tilt may leave.
  const Vec3 axis = frames.rotation[joint].col(2);
  return (arm.link(joint).slides ? std::abs(axis.dot(up)) : axis.cross(up).norm()) > askew;
}

/// Whether a box is what the base stands on, or hangs from.
bool carries(const Box& box, const ArmModel::Hull& base, double within_m) {
  const auto is_near = [&](const Capsule& capsule) {
    return gap_between(capsule, box).distance_m < within_m;
  };
  return is_near(base.bone) || is_near(base.bound);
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
  const Pose home = pose(arm.mounted().home_rad, std::nullopt);
  for (int part = 1; part <= blade_part(); ++part) {
    for (int box = 0; box < static_cast<int>(boxes_.size()); ++box) {
      pair_with_box(part, box, home);
    }
    if (launch_m.allFinite() && clearances_.launcher_radius_m > 0) {
      pairs_.push_back({part, Kind::launcher, 0, clearances_.margin_m});
    }
    if (toss_) {
      pairs_.push_back({part, Kind::ball, 0, clearances_.ball_margin_m});
    }
  }
  pair_parts_with_each_other(home);
}

template <class Other>
Gap ClearanceModel::gap_of_part(int part, const Pose& pose, const Other& other) const {
  if (is_one_capsule(part)) {
    return gap_between(pose.parts[part], other);
  }
  Gap least;
  for (const Capsule& local : arm_->hull(part).capsules) {
    const Capsule capsule = in_world(local, pose.frames, part - 1);
    if (!(least_gap_m(capsule, other) >= least.distance_m)) {
      keep_narrower(least, gap_between(capsule, other));
    }
  }
  return least;
}

Gap ClearanceModel::gap_between_parts(int outer, int inner, const Pose& pose) const {
  if (is_one_capsule(inner)) {
    return gap_of_part(outer, pose, pose.parts[inner]);
  }
  const ArmModel::Hull& hull = arm_->hull(inner);
  Gap least;
  if (inner == 0 && is_one_capsule(outer)) {
    least = gap_to_base(pose.parts[outer], hull);
  } else if (inner == 0) {
    for (const Capsule& local : arm_->hull(outer).capsules) {
      const Capsule capsule = in_world(local, pose.frames, outer - 1);
      if (!(least_gap_m(capsule, hull.bound) >= least.distance_m)) {
        keep_narrower(least, gap_to_base(capsule, hull));
      }
    }
  } else {
    for (const Capsule& local : hull.capsules) {
      const Capsule capsule = in_world(local, pose.frames, inner - 1);
      if (!(gap_between(pose.parts[outer], capsule).distance_m >= least.distance_m)) {
        keep_narrower(least, gap_of_part(outer, pose, capsule));
      }
    }
  }
  return least;
}

// The first links stay as close to what carries the robot as they were built. The shoulder, which
// is the first to rise and sink, may have little room there too, and keeps half of what it has.
void ClearanceModel::pair_with_box(int part, int box, const Pose& home) {
  const double margin_m = clearances_.margin_m;
  const bool is_mount =
      part <= arm_->size() &&
      (box == floor_box ||
       (box >= first_obstacle_box && carries(boxes_[box], arm_->hull(0), Clearances().margin_m)));
  if (!is_mount) {
    pairs_.push_back({part, Kind::box, box, margin_m});
    return;
  }
  const Gap gap = gap_of_part(part, home, boxes_[box]);
  int lifting_joints = 0;
  for (int joint = 0; joint < part; ++joint) {
    if (lifting_joints > 0 || changes_height(*arm_, home.frames, joint, gap.away)) {
      ++lifting_joints;
    }
  }
  const bool over_a_face = gap.away.cwiseAbs().maxCoeff() > 1 - 1e-9;
  const bool sunk = box != floor_box && gap.distance_m < -wide_gap_m;
  if (lifting_joints == 0 && over_a_face && !sunk) {
    return;
  }
  const bool cramped = lifting_joints <= 1 && arm_->hull(part).fitted && gap.distance_m > 0;
  pairs_.push_back(
      {part, Kind::box, box, cramped ? std::min(margin_m, gap.distance_m / 2) : margin_m});
}

void ClearanceModel::move_launcher(const Vec3& launch_point_m) {
  const double radius_m = clearances_.launcher_radius_m;
  launcher_ = {{launch_point_m.x(), launch_point_m.y(), launcher_.from_m.z()},
               launch_point_m - Vec3::UnitZ() * radius_m,
               radius_m};
}

double ClearanceModel::margin_m(int pair) const { return pairs_[pair].margin_m; }

// Neighbours along the chain overlap in every pose, and only the joint ranges keep them apart.
// Where every joint between two real shapes turns all the way round, no range does.
// Parts with no room for a wide margin keep what they have room for, so a wider one never drops a
// pair.
void ClearanceModel::pair_parts_with_each_other(const Pose& home) {
  constexpr double room_to_bend = 1.5;
  constexpr double short_chain_m = 0.3;
  const int n = arm_->size();
  const double least_room_m = std::min(clearances_.margin_m, Clearances().margin_m);
  const Pose zero =
      pose(arm_->each(&Joint::lower_rad).cwiseMax(0).cwiseMin(arm_->each(&Joint::upper_rad)),
           std::nullopt);
  const auto bone = [&](int part) {
    if (part > n) {
      return home.parts[part];
    }
    const Capsule& local = arm_->hull(part).bone;
    return part == 0 ? local : in_world(local, home.frames, part - 1);
  };
  const auto is_fitted = [&](int part) { return part <= n && arm_->hull(part).fitted; };
  for (int inner = 0; inner < n; ++inner) {
    double chain_m = 0;
    bool unstopped = is_fitted(inner);
    for (int outer = inner + 1; outer <= blade_part(); ++outer) {
      const Capsule capsule = bone(outer);
      if (outer <= n) {
        const Joint& joint = arm_->joint(outer - 1);
        unstopped =
            unstopped && !joint.slides() && joint.upper_rad - joint.lower_rad > 0.99 * rad_per_turn;
      } else {
        chain_m += (capsule.from_m - bone(outer - 1).to_m).norm();
      }
      double room_m = chain_m / room_to_bend - bone(inner).radius_m - capsule.radius_m;
      const int joints_between = std::min(outer, n) - inner;
      const auto built_gap_m = [&] { return gap_between_parts(outer, inner, zero).distance_m; };
      // Real links may reach past a joint or two, and be built closer than their bones suggest.
      const bool close_kin = joints_between == 2 || (outer <= n && chain_m < short_chain_m);
      if (room_m > least_room_m && close_kin && (is_fitted(inner) || is_fitted(outer))) {
        room_m = std::min(
            room_m, std::max(built_gap_m(), gap_between_parts(outer, inner, home).distance_m) / 2);
      } else if (room_m <= least_room_m && joints_between >= 2 && unstopped &&
                 (outer > n || is_fitted(outer))) {
        room_m = built_gap_m() / 2;
      } else if (room_m <= least_room_m) {
        room_m = 0;
      }
      if (room_m > least_room_m / 4) {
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
  pose.parts[0] = arm_->hull(0).bound;
  for (int i = 0; i < n; ++i) {
    pose.parts[i + 1] = in_world(arm_->hull(i + 1).bound, pose.frames, i);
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
  switch (pair.kind) {
    case Kind::box:
      return less(gap_of_part(pair.part, pose, boxes_[pair.other]), pair.margin_m);
    case Kind::launcher:
      return less(gap_of_part(pair.part, pose, launcher_), pair.margin_m);
    case Kind::part:
      return less(gap_between_parts(pair.part, pair.other, pose), pair.margin_m);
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
  return less(gap_of_part(pair.part, pose, Capsule{ball_m, ball_m, ball_radius_m_}), pair.margin_m);
}

ClearanceModel::Spare ClearanceModel::spare(int pair, const Pose& pose) const {
  const Pair& which = pairs_[pair];
  const Gap gap = gap_beyond_margin(which, pose);
  Spare spare{gap.distance_m, JointVector::Zero(arm_->size()), -gap.away};
  // Part p is moved by joints 0 to p - 1; those that move both parts leave the gap as it is.
  const int first = which.kind == Kind::part ? which.other : 0;
  for (int j = first; j < std::min(which.part, arm_->size()); ++j) {
    const Vec3 axis = pose.frames.rotation[j].col(2);
    spare.by_q[j] = gap.away.dot(
        arm_->link(j).slides ? axis : axis.cross(gap.point_m - pose.frames.origin_m[j]));
  }
  return spare;
}

// Three looks, each dearer than the last: at boxes round the parts' bounds, at the bounds, and at
// the shapes within.
double ClearanceModel::least_spare_m(int pair, const Pose& pose) const {
  const Pair& which = pairs_[pair];
  const Capsule& part = pose.parts[which.part];
  const auto bound_to_m = [&](const auto& other, bool bounds_are_shapes) {
    const double rough_m = least_gap_m(part, other) - which.margin_m;
    return rough_m > wide_gap_m || bounds_are_shapes
               ? rough_m
               : gap_between(part, other).distance_m - which.margin_m;
  };
  const bool single = is_one_capsule(which.part);
  double bound_m = 0;
  if (which.kind == Kind::box) {
    bound_m = bound_to_m(boxes_[which.other], single);
  } else if (which.kind == Kind::launcher) {
    bound_m = bound_to_m(launcher_, single);
  } else if (which.kind == Kind::part) {
    bound_m = bound_to_m(pose.parts[which.other], single && is_one_capsule(which.other));
  } else if (pose.ball && which.part != blade_part()) {
    const Vec3& ball_m = pose.ball->position_m;
    bound_m = bound_to_m(Capsule{ball_m, ball_m, ball_radius_m_}, single);
  }
  return bound_m > wide_gap_m ? bound_m : gap_beyond_margin(which, pose).distance_m;
}

double ClearanceModel::least_gap_to_arm_m(const Pose& pose, const Vec3& point_m) const {
  double least_m = unbounded;
  for (int part = blade_part() - 1; part >= 0; --part) {
    double gap_m = distance_to_axis_m(pose.parts[part], point_m) - pose.parts[part].radius_m;
    if (gap_m < std::min(least_m, ball_radius_m_ + wide_gap_m) && !is_one_capsule(part)) {
      const Capsule point{point_m, point_m};
      gap_m = (part == 0 ? gap_to_base(point, arm_->hull(0)) : gap_of_part(part, pose, point))
                  .distance_m;
    }
    least_m = std::min(least_m, gap_m);
  }
  return least_m;
}

std::optional<std::string> ClearanceModel::base_collision() const {
  const ArmModel::Hull& base = arm_->hull(0);
  std::vector<Capsule> pieces = base.capsules;
  // The edges of a box stand for it: none of a robot's is large enough to swallow the table.
  for (const OrientedBox& box : base.boxes) {
    for (int edge = 0; edge < 12; ++edge) {
      const int axis = edge / 4;
      Vec3 middle_m = Vec3::Zero();
      middle_m[(axis + 1) % 3] = edge % 2 == 0 ? 0.5 : -0.5;
      middle_m[(axis + 2) % 3] = edge % 4 < 2 ? 0.5 : -0.5;
      pieces.push_back(Capsule{(middle_m - Vec3::Unit(axis) / 2).cwiseProduct(box.size_m),
                               (middle_m + Vec3::Unit(axis) / 2).cwiseProduct(box.size_m)}
                           .moved(box.pose));
    }
  }
  for (int box = floor_box + 1; box < first_obstacle_box; ++box) {
    if (std::ranges::any_of(pieces, [&](const Capsule& piece) {
          return gap_between(piece, boxes_[box]).distance_m < 0;
        })) {
      return boxes_[box].name;
    }
  }
  if (launcher_.radius_m > 0 && gap_to_base(launcher_, base).distance_m < 0) {
    return "the launcher";
  }
  return std::nullopt;
}

// A point is no farther from a joint's axis than the chain to it is long, with every slide drawn
// out. The chain's first piece turns with the joint, so only its part across the axis counts.
JointVector ClearanceModel::levers_m(int pair) const {
  const Pair& which = pairs_[pair];
  const int n = arm_->size();
  const int last = std::min(which.part, n) - 1;
  double across_m = 0;
  double chain_m = 0;
  const auto reach = [&](const Vec3& point_m, double beyond_m) {
    across_m = std::max(across_m, point_m.head<2>().norm() + beyond_m);
    chain_m = std::max(chain_m, point_m.norm() + beyond_m);
  };
  if (which.part > n) {
    const double rim_m =
        which.kind == Kind::ball ? clearances_.blade_radius_m + depths_.face_m : 0.0;
    reach(arm_->flange_m(), rim_m);
    reach(arm_->racket_centre_m(), rim_m);
  } else {
    for (const Capsule& capsule : arm_->hull(which.part).capsules) {
      reach(capsule.from_m, 0);
      reach(capsule.to_m, 0);
    }
  }
  JointVector levers_m = JointVector::Zero(n);
  for (int j = last; j >= (which.kind == Kind::part ? which.other : 0); --j) {
    const Joint& joint = arm_->joint(j);
    levers_m[j] = joint.slides() ? 1 : across_m;
    chain_m += joint.slides() ? std::max(-joint.lower_rad, joint.upper_rad) : 0;
    const Vec3& piece_m = arm_->link(j).origin_m;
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
