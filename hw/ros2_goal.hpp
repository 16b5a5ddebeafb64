#pragma once

#include <string>
#include <vector>

#include "sim/robot/motion.hpp"

namespace ttserve {

/// Those of the robot's URDF file. For the built-in KR6, those of KUKA's own description.
std::vector<std::string> urdf_joint_names(const Robot& robot);

/// A goal of control_msgs/action/FollowJointTrajectory in YAML, for a motion that has passed the
/// preflight. It begins `lead_in_s` after the goal is accepted: in that time the controller moves
/// from wherever the arm is to the first point. Throws InputError unless each joint has a name of
/// its own.
std::string ros2_goal(const Motion& motion, const std::vector<std::string>& joint_names,
                      double lead_in_s);

}  // namespace ttserve
