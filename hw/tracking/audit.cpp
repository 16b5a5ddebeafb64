#include "hw/tracking/audit.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "sim/robot/clearance.hpp"
#include "sim/robot/dynamics.hpp"

namespace ttserve {
namespace {

/// Of four commands in a row, at the third.
double limit_share_of(const ArmModel& arm, double torque_fraction,
                      std::span<const CycleRecord> four, double cycle_s) {
  const auto second_rad = [&](int middle) -> JointVector {
    return four[middle - 1].commanded_rad - 2 * four[middle].commanded_rad +
           four[middle + 1].commanded_rad;
  };
  const JointState state{four[2].commanded_rad,
                         (four[3].commanded_rad - four[1].commanded_rad) / (2 * cycle_s),
                         second_rad(2) / (cycle_s * cycle_s)};
  const JointVector jerk_rad_s3 = (second_rad(2) - second_rad(1)) / std::pow(cycle_s, 3);
  const JointVector torque_nm = inverse_dynamics(arm, state);
  double share = 0;
  for (int index = 0; index < arm.size(); ++index) {
    const Joint& joint = arm.joint(index);
    const double ddq = std::abs(state.ddq_rad_s2[index]);
    const bool slowing = state.dq_rad_s[index] * state.ddq_rad_s2[index] < 0;
    const double off_middle = std::abs(2 * state.q_rad[index] - joint.lower_rad - joint.upper_rad) /
                              (joint.upper_rad - joint.lower_rad);
    share = std::max({share, std::isnan(off_middle) ? 0 : off_middle,
                      std::abs(state.dq_rad_s[index]) / joint.max_speed_rad_s,
                      ddq / joint.max_acceleration_rad_s2,
                      slowing ? ddq / joint.max_deceleration_rad_s2 : 0,
                      std::abs(jerk_rad_s3[index]) / joint.max_jerk_rad_s3,
                      std::abs(torque_nm[index]) / (torque_fraction * joint.max_torque_nm)});
  }
  return share;
}

}  // namespace

std::vector<AuditedStroke> audit_commands(const Playlist& playlist, const Recording& recording) {
  const ArmModel arm(playlist.setup.robot);
  std::vector<AuditedStroke> strokes(playlist.serves.size());
  std::optional<ClearanceModel> clearance;
  double torque_fraction = 1;
  for (std::size_t first = 0; first + 4 <= recording.cycles.size(); ++first) {
    const std::span<const CycleRecord> four(&recording.cycles[first], 4);
    const CycleRecord& record = four[2];
    if (std::isnan(record.motion_time_s) || four[3].cycle - four[0].cycle != 3) {
      continue;
    }
    AuditedStroke& stroke = strokes[record.serve];
    if (std::isnan(stroke.limit_share)) {
      const Surroundings around = playlist.surroundings_of(playlist.serves[record.serve]);
      clearance.emplace(arm, around);
      torque_fraction = around.margins.torque_fraction;
      stroke = {0, unbounded};
    }
    stroke.limit_share =
        std::max(stroke.limit_share, limit_share_of(arm, torque_fraction, four, recording.cycle_s));
    const ClearanceModel::Pose pose = clearance->pose(record.commanded_rad, std::nullopt);
    for (int pair = 0; pair < clearance->pairs(); ++pair) {
      if (!clearance->concerns_ball(pair) &&
          clearance->least_spare_m(pair, pose) < stroke.spare_m) {
        stroke.spare_m = std::min(stroke.spare_m, clearance->spare(pair, pose).distance_m);
      }
    }
  }
  return strokes;
}

}  // namespace ttserve
