#include "solvers/trajectory/path_limits.hpp"

#include "sim/robot/motion_check.hpp"

namespace ttserve::trajectory {

PathLimits::PathLimits(const ArmModel& arm, const SafetyMargins& margins, int merged)
    : per_change_s_(1 / (merged * controller_cycle_s)) {
  for (int group = 0; group < groups_of(arm.size()); ++group) {
    const auto each = [&](double Joint::*figure) {
      return joint_lanes(arm.each(figure), group, unbounded);
    };
    const JointLanes home_rad = joint_lanes(arm.mounted().home_rad, group);
    lower_rad_[group] =
        (joint_lanes(arm.each(&Joint::lower_rad), group, -unbounded) + margins.range_rad)
            .min(home_rad);
    upper_rad_[group] = (each(&Joint::upper_rad) - margins.range_rad).max(home_rad);
    per_unit_[group] = {
        JointLanes::Ones(), each(&Joint::max_speed_rad_s).inverse(),
        each(&Joint::max_acceleration_rad_s2).min(each(&Joint::max_deceleration_rad_s2)).inverse(),
        per_change_s_ / each(&Joint::max_jerk_rad_s3)};
  }
}

double PathLimits::bound(const PathSpace& space, const Limit& limit) const {
  if (limit.order == angle) {
    return (limit.sign > 0 ? lower_rad_
                           : upper_rad_)[limit.joint / group_size][limit.joint % group_size];
  }
  return -share(space, limit) / unit(limit);
}

Limit PathLimits::tightest(const PathSpace& space, int node, int joint, const Path& path,
                           const Stretch& stretch) const {
  Limit worst;
  double least = unbounded;
  const bool given = node == 0 || node == space.intervals();
  for (int order = given ? acceleration : angle; order < order_count; ++order) {
    for (const int sign : {1, -1}) {
      const Limit limit{node, order, joint, sign};
      if (const double room = slack(space, limit, path, stretch); room < least) {
        least = room;
        worst = limit;
      }
    }
  }
  return worst;
}

[[gnu::flatten]] double PathLimits::violation(const PathSpace& space, const Path& path,
                                              double stretch) const {
  JointLanes most = JointLanes::Zero();
  for (int group = 0; group < space.groups(); ++group) {
    const Gauge limits = gauge(space, group, {stretch});
    for (int node = 0; node <= limits.intervals; ++node) {
      most = most.max(limits.excess(node, path[group][node]));
    }
  }
  return most.maxCoeff();
}

}  // namespace ttserve::trajectory
