#include "sim/robot/motion_check.hpp"

#include <cmath>

#include "sim/robot/dynamics.hpp"
#include "sim/robot/limit_check.hpp"

namespace ttserve {

std::vector<double> check_times_s(const Motion& motion) {
  std::vector<double> times_s;
  each_check_time(motion, [&times_s](double time_s) { times_s.push_back(time_s); });
  return times_s;
}

std::optional<std::string> unfit_to_run(const ArmModel& arm, const Surroundings& surroundings,
                                        const Motion& motion) {
  LimitCheck limits(arm, surroundings);
  BrokenLimits broken;
  if (limits.well_formed(motion, broken)) {
    std::optional<TimedToss> toss;
    if (surroundings.toss) {
      toss = {*surroundings.toss, motion.hit_time_s() - surroundings.toss->launch_to_hit_s()};
    }
    limits.check(motion, toss, -unbounded, broken);
  }
  return broken.empty() ? std::nullopt : std::optional(limits.describe(*broken.begin()));
}

std::optional<int> joint_too_heavy_to_hold(const ArmModel& arm, double torque_fraction,
                                           const JointVector& q_rad) {
  const JointVector still = JointVector::Zero(arm.size());
  const JointVector torque_nm = inverse_dynamics(arm, {q_rad, still, still});
  for (int index = 0; index < arm.size(); ++index) {
    if (std::abs(torque_nm[index]) > torque_fraction * arm.joint(index).max_torque_nm) {
      return index;
    }
  }
  return std::nullopt;
}

std::optional<std::string> collision_at(const ArmModel& arm, const Surroundings& surroundings,
                                        const JointVector& q_rad) {
  const ClearanceModel model(arm, surroundings);
  const ClearanceModel::Pose pose = model.pose(q_rad, std::nullopt);
  const std::optional<int> pair = model.first_too_close(pose);
  return pair ? std::optional(model.describe(*pair, pose)) : std::nullopt;
}

}  // namespace ttserve
