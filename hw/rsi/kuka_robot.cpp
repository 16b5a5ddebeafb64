#include "hw/rsi/kuka_robot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "hw/rsi/telegram.hpp"

namespace ttserve {

int rails_of(const Robot& robot) {
  return static_cast<int>(std::ranges::find_if_not(robot.joints, &Joint::slides) -
                          robot.joints.begin());
}

std::optional<std::string> unfit_for_rsi(const Robot& robot) {
  const int rails = rails_of(robot);
  if (robot.size() - rails != rsi_axes) {
    return fmt::format(
        "RSI drives {} axes and {} has {}{}: ttserve export writes its motion as CSV", rsi_axes,
        robot.name, robot.size() - rails, rails > 0 ? " besides its rails" : "");
  }
  if (std::ranges::count_if(robot.joints, &Joint::slides) > rails) {
    return fmt::format(
        "{} has a joint that slides within the arm, and RSI drives only rails that carry the whole "
        "arm: ttserve export writes its motion as CSV",
        robot.name);
  }
  for (const Joint& joint : robot.joints) {
    if (!std::isfinite(joint.max_speed_rad_s) || !std::isfinite(joint.max_acceleration_rad_s2)) {
      return fmt::format(
          "{} of {} has no speed or no acceleration limit, and RSI limits nothing itself: give "
          "both in the scenario's robot section",
          joint.name, robot.name);
    }
  }
  return std::nullopt;
}

// With all angles zero a KUKA points straight ahead. A1 turns about the downward vertical, A2, A3
// and A5 about the left, and A4 and A6 about the backward direction.
std::optional<std::string> unlike_a_kuka(const Robot& robot) {
  if (auto refusal = unfit_for_rsi(robot)) {
    return refusal;
  }
  const int rails = rails_of(robot);
  std::array<Eigen::Isometry3d, rsi_axes> frames;
  Eigen::Isometry3d reached = Eigen::Isometry3d::Identity();
  for (int index = 0; index < robot.size(); ++index) {
    reached = reached * robot.joints[index].placement;
    frames[std::max(index - rails, 0)] = reached;
  }
  if (rails > 0) {
    // An arm may face any way on its carriage.
    const Vec3 facing_m = frames[2].translation() - frames[1].translation();
    const Vec3 side = frames[1].linear() * robot.joints[rails + 1].axis;
    const Vec3 level_m = facing_m - facing_m.dot(side) * side;
    for (Eigen::Isometry3d& frame : frames) {
      frame.prerotate(Eigen::AngleAxisd(-std::atan2(level_m.y(), level_m.x()), Vec3::UnitZ()));
    }
  }
  const Vec3 ahead = Vec3::UnitX();
  const Vec3 left = Vec3::UnitY();
  const Vec3 upper_arm_m = frames[2].translation() - frames[1].translation();
  const bool level = std::abs(upper_arm_m.z()) < 0.01 * upper_arm_m.x();
  const std::array<Vec3, rsi_axes> kuka_axes{-Vec3::UnitZ(), left, left, -ahead, left, -ahead};
  for (int axis = 0; axis < rsi_axes; ++axis) {
    const Joint& joint = robot.joints[rails + axis];
    if (!((frames[axis].linear() * joint.axis).dot(kuka_axes[axis]) > 0.9999) ||
        (axis == 1 && !level)) {
      return fmt::format(
          "{} of {} does not turn as a KUKA's A{} does, so RSI would move the arm elsewhere: "
          "ttserve export writes the motion as CSV for other robots",
          joint.name, robot.name, axis + 1);
    }
  }
  return std::nullopt;
}

}  // namespace ttserve
