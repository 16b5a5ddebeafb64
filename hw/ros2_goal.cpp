#include "hw/ros2_goal.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <set>

#include "hw/preflight.hpp"
#include "scenarios/robots/kr6.hpp"
#include "scenarios/text/words.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr std::int64_t goal_ns_per_s = 1'000'000'000;

std::int64_t goal_time_ns(double time_s) { return std::llround(time_s * goal_ns_per_s); }

/// No exponents: the YAML reader of ROS takes "1e-05" for text.
std::string goal_point(const JointState& state, std::int64_t time_ns) {
  return fmt::format(
      "    - positions: [{:.14f}]\n"
      "      velocities: [{:.14f}]\n"
      "      time_from_start: {{sec: {}, nanosec: {}}}\n",
      fmt::join(state.q_rad.begin(), state.q_rad.end(), ", "),
      fmt::join(state.dq_rad_s.begin(), state.dq_rad_s.end(), ", "), time_ns / goal_ns_per_s,
      time_ns % goal_ns_per_s);
}

std::optional<TossFlight> planned_toss_of(const PlanSetup& setup, const Plan& plan) {
  return surroundings(as_planned(setup, plan), plan.hit_point_m).toss;
}

}  // namespace

std::vector<std::string> urdf_joint_names(const Robot& robot) {
  const bool is_built_in = robot.flange_link.empty() && robot.name.starts_with(kr6_r900_2().name);
  std::vector<std::string> names;
  names.reserve(robot.joints.size());
  for (const Joint& joint : robot.joints) {
    const std::string& name = joint.name;
    if (is_built_in && name.size() == 2 && name[0] == 'A') {
      names.push_back("joint_" + name.substr(1));
    } else {
      names.push_back(is_built_in && name == "E1" ? "rail_joint" : name);
    }
  }
  return names;
}

std::vector<std::string> split_joint_names(std::string_view list) {
  std::vector<std::string> names;
  for (std::size_t start = 0; start < list.size();) {
    const std::size_t end = std::min(list.find(',', start), list.size());
    names.emplace_back(trimmed(list.substr(start, end - start)));
    start = end + 1;
  }
  return names;
}

std::vector<std::string> export_warnings(const PlanSetup& setup, const Plan& plan, double lead_in_s,
                                         bool for_ros2) {
  constexpr double ur_path_tolerance_rad = 0.2;
  const Motion& motion = plan.arm->plan.motion;
  std::vector<std::string> warnings;
  if (const std::optional<TossFlight> toss = planned_toss_of(setup, plan)) {
    if (const double early_s = toss->launch_to_hit_s() - motion.hit_time_s() - lead_in_s;
        early_s > 0) {
      warnings.push_back(
          fmt::format("the ball must leave the launcher {:.4f} s before the {} starts.", early_s,
                      for_ros2 ? "goal" : "motion"));
    }
  }
  if (const auto warning = understated_torques(setup.robot.robot)) {
    warnings.push_back(*warning + '.');
  }
  if (!for_ros2) {
    return warnings;
  }
  if (setup.robot.robot.accelerations_assumed) {
    warnings.emplace_back(
        "the robot's acceleration limits are assumed. Before you run this motion, give "
        "robot.max_acceleration_rad_s2 and plan again.");
  }
  warnings.push_back(
      fmt::format("the controller has {:g} s to reach the first point, on a path that is not "
                  "checked: bring the arm there first.",
                  lead_in_s));
  warnings.emplace_back(
      "a goal that is cancelled, as by Ctrl-C in `ros2 action send_goal`, makes the controller "
      "hold "
      "the measured position at once, even in mid-swing.");
  const double fastest_rad_s = motion.dq_rad_s.cwiseAbs().maxCoeff();
  warnings.push_back(fmt::format(
      "so does a path error above the controller's tolerance. UR's driver allows {} rad, "
      "which a lag of {:.0f} ms gives at this motion's {:.2f} rad/s.",
      ur_path_tolerance_rad, 1e3 * ur_path_tolerance_rad / fastest_rad_s, fastest_rad_s));
  return warnings;
}

std::string ros2_goal_comments(const PlanSetup& setup, const Plan& plan, double lead_in_s) {
  const Motion& motion = plan.arm->plan.motion;
  const double hit_s = lead_in_s + motion.hit_time_s();
  std::string text =
      "# A serve by ttserve, for ttserve-ros2-send. Times count from the goal's start.\n";
  if (const std::optional<TossFlight> toss = planned_toss_of(setup, plan)) {
    text += fmt::format("# launch_time_s: {:.6f}\n# launch_speed_m_s: {:.6f}\n",
                        hit_s - toss->launch_to_hit_s(), toss->launch_speed_m_s());
  }
  text += fmt::format("# hit_time_s: {:.6f}\n# end_time_s: {:.6f}\n", hit_s,
                      lead_in_s + motion.duration_s());
  for (const std::string& warning : export_warnings(setup, plan, lead_in_s, true)) {
    text += fmt::format("# Warning: {}\n", warning);
  }
  return text;
}

std::string ros2_goal(const Motion& motion, const std::vector<std::string>& joint_names,
                      double lead_in_s) {
  const auto joints = static_cast<std::size_t>(motion.q_rad.rows());
  const std::set<std::string> distinct(joint_names.begin(), joint_names.end());
  if (joint_names.size() != joints || distinct.size() != joints || distinct.contains("")) {
    throw InputError(fmt::format("the robot's {} joints need one name each, and [{}] were given",
                                 joints, fmt::join(joint_names, ", ")));
  }
  std::string text = fmt::format("trajectory:\n  joint_names: {}\n  points:\n",
                                 nlohmann::json(joint_names).dump());

  // A point per node, and no accelerations. The controller then joins the points by cubics, which
  // are exactly our parabolas. Its quintics would bend them, since our acceleration jumps at nodes.
  const std::int64_t lead_in_ns = goal_time_ns(lead_in_s);
  for (int node = 0; node < motion.intervals(); ++node) {
    const std::int64_t time_ns = goal_time_ns(motion.time_s[node]);
    if (time_ns < goal_time_ns(motion.time_s[node + 1])) {
      const double time_s = static_cast<double>(time_ns) / goal_ns_per_s;
      text += goal_point(motion.at(time_s), lead_in_ns + time_ns);
    }
  }
  // The controller refuses a last velocity above 1.2e-7 rad/s, which a solver's residual can be.
  JointState end = motion.at(motion.duration_s());
  end.dq_rad_s.setZero();
  return text + goal_point(end, lead_in_ns + goal_time_ns(motion.duration_s()));
}

}  // namespace ttserve
