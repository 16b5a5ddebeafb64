#include "batch/design/buildable.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "sim/robot/kinematics.hpp"
#include "sim/robot/motion_check.hpp"
#include "sim/robot/shapes.hpp"

namespace ttserve::design {
namespace {

/// Two parts that are each a centimetre off may be this much nearer.
constexpr double building_room_m = 0.02;
constexpr double sky_m = 100;

/// Two boxes are nearest at an edge of one of them.
std::vector<Capsule> edges_of(const OrientedBox& box) {
  std::vector<Capsule> edges;
  for (int axis = 0; axis < 3; ++axis) {
    for (const double one : {-0.5, 0.5}) {
      for (const double other : {-0.5, 0.5}) {
        const Vec3 middle = one * Vec3::Unit((axis + 1) % 3) + other * Vec3::Unit((axis + 2) % 3);
        edges.push_back({box.pose * box.size_m.cwiseProduct(middle - Vec3::Unit(axis) / 2),
                         box.pose * box.size_m.cwiseProduct(middle + Vec3::Unit(axis) / 2)});
      }
    }
  }
  return edges;
}

double gap_from_base_m(const ArmModel::Hull& base, const Box& box) {
  const OrientedBox solid{Eigen::Isometry3d(Eigen::Translation3d((box.min_m + box.max_m) / 2)),
                          box.max_m - box.min_m};
  double gap_m = unbounded;
  for (const Capsule& capsule : base.capsules) {
    gap_m = std::min(gap_m, gap_between(capsule, box).distance_m);
  }
  for (const OrientedBox& own : base.boxes) {
    for (const auto& [one, other] : {std::pair(own, solid), std::pair(solid, own)}) {
      for (const Capsule& edge : edges_of(one)) {
        gap_m = std::min(gap_m, gap_between(edge, other).distance_m);
      }
    }
  }
  return gap_m;
}

/// From a point to a box, as seen from above.
double gap_on_the_floor_m(const Vec3& point_m, const Box& box) {
  return (point_m.cwiseMax(box.min_m).cwiseMin(box.max_m) - point_m).head<2>().norm();
}

std::vector<Box> furniture_of(const PlanSetup& setup) {
  const Table& table = setup.world.table;
  // What stands on the floor cannot reach over the table.
  const double top_m = stands_upright(setup.robot) ? sky_m : 0;
  const double post_m = table.width_m / 2 + table.net_overhang_m;
  std::vector<Box> boxes{{"the table",
                          {-table.width_m / 2, -table.length_m / 2, -table.height_m},
                          {table.width_m / 2, table.length_m / 2, top_m}},
                         {"the net", {-post_m, 0, 0}, {post_m, 0, table.net_height_m}}};
  for (Box box : setup.clearances.obstacles) {
    box.name = fmt::format("the obstacle '{}'", box.name);
    boxes.push_back(std::move(box));
  }
  return boxes;
}

/// With the way of its lowest toss.
Box launcher_box(const PlanSetup& setup) {
  const Vec3& hit_m = setup.serve.hit_point_m;
  const double radius_m = std::max(setup.clearances.launcher_radius_m, setup.world.ball.radius_m);
  return {"the launcher",
          {hit_m.x() - radius_m, hit_m.y() - radius_m, -setup.world.table.height_m},
          {hit_m.x() + radius_m, hit_m.y() + radius_m, hit_m.z()}};
}

std::optional<std::string> launcher_fault(const PlanSetup& setup) {
  constexpr double rounding_m = 1e-9;
  const Vec3& hit_m = setup.serve.hit_point_m;
  const double room_m = launcher_room_m(setup) - rounding_m;
  if (hit_m.y() > -setup.world.table.length_m / 2 - room_m) {
    return "the launcher is not far enough behind the end line for a legal toss";
  }
  for (const Box& box : setup.clearances.obstacles) {
    if (box.min_m.z() < hit_m.z() && box.max_m.z() > -setup.world.table.height_m &&
        gap_on_the_floor_m(hit_m, box) < room_m) {
      return fmt::format("the launcher is too close to the obstacle '{}'", box.name);
    }
  }
  return std::nullopt;
}

std::optional<std::string> base_fault(const PlanSetup& setup, const ArmModel& arm,
                                      const BuildRules& rules) {
  const Vec3& root_m = setup.robot.base_m;
  const double floor_m = -setup.world.table.height_m;
  std::vector<Box> boxes = rules.base_is_given ? std::vector<Box>() : furniture_of(setup);
  const bool is_held = rules.height_is_given &&
                       std::erase_if(boxes, [&](const Box& box) {
                         const double to_face_m = std::min(std::abs(box.max_m.z() - root_m.z()),
                                                           std::abs(box.min_m.z() - root_m.z()));
                         return box.name != "the table" && gap_on_the_floor_m(root_m, box) == 0 &&
                                to_face_m < building_room_m;
                       }) > 0;
  if (!rules.base_is_given || !rules.launcher_is_given) {
    boxes.push_back(launcher_box(setup));
  }
  const bool has_pedestal = stands_upright(setup.robot) && !is_held && root_m.z() > floor_m;
  for (const Box& box : boxes) {
    if (box.max_m.z() <= floor_m) {
      continue;
    }
    if (gap_from_base_m(arm.hull(0), box) < building_room_m) {
      return "the base is too close to " + box.name;
    }
    if (has_pedestal && box.min_m.z() < root_m.z() &&
        gap_on_the_floor_m(root_m, box) < rules.pedestal_radius_m + building_room_m) {
      return "the pedestal is too close to " + box.name;
    }
  }
  return root_m.z() < floor_m && !rules.height_is_given
             ? std::optional<std::string>("the base is below the floor")
             : std::nullopt;
}

bool is_in_pedestal(const ArmModel& arm, double pedestal_radius_m, const JointVector& q_rad) {
  constexpr double part_radius_m = 0.1;
  const Vec3& root_m = arm.mounted().base_m;
  const LinkFrames frames = link_frames(arm, q_rad);
  const int last = arm.size() - 1;
  const auto is_within = [&](const Vec3& point_m) {
    return point_m.z() < root_m.z() + part_radius_m / 2 &&
           (point_m - root_m).head<2>().norm() < pedestal_radius_m + part_radius_m;
  };
  return stands_upright(arm.mounted()) &&
         (is_within(frames.origin_m[last] + frames.rotation[last] * arm.racket_centre_m()) ||
          std::any_of(&frames.origin_m[last - 2], &frames.origin_m[last] + 1, is_within));
}

}  // namespace

bool stands_upright(const MountedRobot& robot) {
  constexpr double cosine_of_a_wedge = 0.7;
  return robot.base_pose().linear()(2, 2) > cosine_of_a_wedge;
}

double launcher_room_m(const PlanSetup& setup) {
  return std::max(setup.clearances.launcher_radius_m, setup.world.ball.radius_m) + building_room_m;
}

std::optional<std::string> why_it_cannot_stand(const PlanSetup& setup, const BuildRules& rules) {
  if (auto fault = rules.launcher_is_given ? std::nullopt : launcher_fault(setup)) {
    return fault;
  }
  return base_fault(setup, ArmModel(setup.robot), rules);
}

std::optional<std::string> why_not_buildable(const PlanSetup& setup, const BuildRules& rules) {
  if (auto fault = why_it_cannot_stand(setup, rules)) {
    return fault;
  }
  const ArmModel arm(setup.robot);
  const Surroundings around = surroundings(setup, setup.serve.hit_point_m);
  if (collision_at(arm, around, setup.robot.home_rad) ||
      is_in_pedestal(arm, rules.pedestal_radius_m, setup.robot.home_rad)) {
    return "at home the arm collides";
  }
  // A planner refuses a home that collides, so that would be the sharpest of edges.
  constexpr double home_room_m = 0.03;
  for (int way = 0; way < 5 && !rules.home_is_given; ++way) {
    MountedRobot off = setup.robot;
    off.base_m += (way % 2 == 0 ? -home_room_m : home_room_m) * Vec3::Unit(way / 2);
    if (way / 2 == 2 && off.base_m.z() < -setup.world.table.height_m) {
      continue;
    }
    if (collision_at(ArmModel(off), around, off.home_rad)) {
      return "at home the arm has too little room";
    }
  }
  return std::nullopt;
}

bool meets_pedestal(const ArmModel& arm, double pedestal_radius_m, const Motion& motion) {
  const auto nodes = motion.q_rad.colwise();
  return std::any_of(nodes.begin(), nodes.end(), [&](const auto& q_rad) {
    return is_in_pedestal(arm, pedestal_radius_m, q_rad);
  });
}

}  // namespace ttserve::design
