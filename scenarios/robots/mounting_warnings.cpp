#include "scenarios/robots/mounting_warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "scenarios/text/words.hpp"
#include "sim/robot/clearance.hpp"

namespace ttserve {
namespace {

constexpr std::size_t most_links_listed = 6;
constexpr double sideways_rad = 45 * rad_per_deg;

std::string direction_in_words(const Vec3& direction) {
  int axis = 0;
  if (direction.cwiseAbs().maxCoeff(&axis) > 0.999) {
    return fmt::format("{}{}", direction[axis] < 0 ? "-" : "+", "xyz"[axis]);
  }
  return fmt::format("({:.2f}, {:.2f}, {:.2f})", direction.x(), direction.y(), direction.z());
}

/// Whether a limit would bind, were it used.
bool is_tighter(const UnusedLimit& limit, const Joint& joint) {
  constexpr double rounding = 1e-4;
  if (limit.figure == nullptr) {
    return true;
  }
  const double room = joint.*limit.figure - limit.value;
  return (limit.figure == &Joint::lower_rad ? -room : room) > rounding;
}

}  // namespace

void warn_of_unlikely_mounting(const PlanSetup& setup, double foot_height_m,
                               const Findings& findings) {
  const MountedRobot& mounted = setup.robot;
  double reach_m = (mounted.robot.flange * mounted.racket_centre_m).norm();
  for (int index = 0; index < mounted.robot.size(); ++index) {
    const Joint& joint = mounted.robot.joints[index];
    reach_m += index > 0 ? joint.placement.translation().norm() : 0;
    reach_m += joint.slides() ? std::max(-joint.lower_rad, joint.upper_rad) : 0;
  }
  const Vec3 shoulder_m =
      mounted.base_pose() * mounted.robot.joints.front().placement.translation();
  const double distance_m = (setup.serve.hit_point_m - shoulder_m).norm();
  if (distance_m > reach_m) {
    findings.warn("robot.base_m", fmt::format("the hit point is {:.2f} m from the first joint, but "
                                              "arm and racket reach {:.2f} m at most",
                                              distance_m, reach_m));
  }
  if (mounted.base_m.z() + foot_height_m < -setup.world.table.height_m) {
    findings.warn("robot.base_m", fmt::format("the base is below the floor, which is at z = {} m",
                                              -setup.world.table.height_m));
  }
  if (const ArmModel arm(mounted);
      arm.hull(0).fitted && setup.arm && setup.arm->motion == MotionKind::full) {
    if (const auto hit =
            ClearanceModel(arm, surroundings(setup, setup.serve.hit_point_m)).base_collision()) {
      findings.warn("robot.base_m", "the shapes that hold the base run into " + *hit);
    }
  }
  double largest_deg = 0;
  for (int index = 0; index < mounted.robot.size(); ++index) {
    if (!mounted.robot.joints[index].slides()) {
      largest_deg = std::max(largest_deg, std::abs(mounted.home_rad[index]) / rad_per_deg);
    }
  }
  if (largest_deg > 0 && largest_deg < rad_per_turn) {
    findings.warn("robot.home_deg", "these angles look like radians, but the unit is degrees");
  }
}

void warn_of_racket_link(const UrdfArm& urdf, const MountedRobot& mounted,
                         const Findings& findings) {
  const Robot& robot = mounted.robot;
  const Vec3 axis = robot.flange.linear().transpose() * robot.joints.back().axis;
  const Vec3 along = mounted.racket_centre_m.normalized();
  const double angle_rad = std::atan2(along.cross(axis).norm(), std::abs(along.dot(axis)));
  const bool left_sideways =
      angle_rad > sideways_rad && mounted.racket_centre_m == MountedRobot().racket_centre_m;
  const std::string way = fmt::format(
      "the racket points along {} of link \"{}\", at {:.0f}° to the last joint's axis, which is {}",
      direction_in_words(along), excerpt(robot.flange_link), angle_rad / rad_per_deg,
      direction_in_words(axis));
  if (!urdf.flange_guessed) {
    if (left_sideways) {
      findings.warn("robot.racket_centre_m", "it has its default, so " + way);
    }
    return;
  }
  std::vector<std::string> likelier;
  for (const std::string& link : urdf.links_past_flange) {
    if (likelier.size() < most_links_listed) {
      likelier.push_back(excerpt(link));
    }
  }
  findings.warn(
      "robot.flange_link",
      fmt::format(
          "it is not given and no link has a usual name, so the last that turns is taken: {}{}",
          way, likelier.empty() ? "" : "; likelier links are " + joined(likelier)));
}

void warn_of_assumed_shapes(const UrdfArm& urdf, const RobotDraft& draft, const Robot& robot,
                            const Findings& findings) {
  const auto figure = std::ranges::find(joint_figures, &Joint::link_radius_m, &JointFigure::field);
  const std::vector<double>& radii_m = draft.figures[figure - joint_figures.begin()];
  std::vector<std::string> parts;
  std::string first_cause;
  for (int part = 0; part <= robot.size(); ++part) {
    const int joint = std::max(part - 1, 0);
    const bool given = !radii_m.empty() && !std::isnan(radii_m[radii_m.size() > 1 ? joint : 0]);
    if (const std::string& cause = urdf.why_shape_assumed[part]; !given && !cause.empty()) {
      parts.push_back(part == 0 ? "the base" : robot.joints[joint].name);
      first_cause = first_cause.empty() ? cause : first_cause;
    }
  }
  if (!parts.empty()) {
    findings.warn(
        "robot.model",
        fmt::format(
            "the real shape of {} is not known, so a capsule of {} m radius is assumed from "
            "joint to joint, and the arm may hit what that clears: {}; complete the model, "
            "or give robot.link_radius_m",
            std::ssize(parts) > robot.size() ? "its links" : joined(parts), Joint().link_radius_m,
            first_cause));
  }
}

void warn_of_unused_limits(const UrdfArm& urdf, const Robot& robot, const Findings& findings) {
  std::map<std::string, std::vector<std::string>> joints_by_limit;
  for (const Joint& joint : robot.joints) {
    for (const UnusedLimit& limit : urdf.unused_limits) {
      if (limit.joint == joint.name && is_tighter(limit, joint)) {
        joints_by_limit[limit.words].push_back(joint.name);
      }
    }
  }
  for (const auto& [words, joints] : joints_by_limit) {
    findings.warn(
        "robot.model",
        fmt::format(
            "{} is not used, so a motion may break it on {}; give what binds as a key of robot",
            words, joined(joints)));
  }
}

}  // namespace ttserve
