#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sim/robot/motion.hpp"
#include "task/plan.hpp"
#include "task/setup.hpp"

namespace ttserve {

/// Those of the robot's URDF file. For the built-in KR6, those of KUKA's own description.
std::vector<std::string> urdf_joint_names(const Robot& robot);

/// "a, b,c" as three names.
std::vector<std::string> split_joint_names(std::string_view list);

/// A goal of control_msgs/action/FollowJointTrajectory in YAML, for a motion that has passed the
/// preflight. It begins `lead_in_s` after the goal is accepted: in that time the controller moves
/// from wherever the arm is to the first point. Throws InputError unless each joint has a name of
/// its own.
std::string ros2_goal(const Motion& motion, const std::vector<std::string>& joint_names,
                      double lead_in_s);

/// What whoever plays an exported motion must know, a sentence or two each. The file's clock is
/// `lead_in_s` ahead of the motion's.
std::vector<std::string> export_warnings(const PlanSetup& setup, const Plan& plan, double lead_in_s,
                                         bool for_ros2);

/// The comments that stand above a goal: those warnings, and the times and the launcher's speed,
/// which python/ttserve/ros2_send.py reads.
std::string ros2_goal_comments(const PlanSetup& setup, const Plan& plan, double lead_in_s);

}  // namespace ttserve
