#include "scenarios/home_pose.hpp"

#include <algorithm>
#include <cmath>

namespace ttserve {
namespace {

/// Within half a turn of zero where the range allows it.
JointVector middle_of_ranges_rad(const Robot& robot) {
  JointVector middle_rad(robot.size());
  for (int index = 0; index < robot.size(); ++index) {
    const Joint& joint = robot.joints[index];
    const double near_zero_rad = std::clamp(0.0, joint.lower_rad, joint.upper_rad);
    middle_rad[index] = (std::max(joint.lower_rad, near_zero_rad - rad_per_turn / 2) +
                         std::min(joint.upper_rad, near_zero_rad + rad_per_turn / 2)) /
                        2;
  }
  return middle_rad;
}

}  // namespace

JointVector choose_home_rad(const PlanSetup& setup) {
  return middle_of_ranges_rad(setup.robot.robot);
}

}  // namespace ttserve
