#include "hw/drives.hpp"

#include <gmock/gmock.h>

#include "hw/measurement.hpp"
#include "hw/preflight.hpp"
#include "hw/shaping.hpp"
#include "sim/robot/dynamics.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

constexpr double drive_smoothing_s = 0.008;

/// The filter's equation in small steps, up to a time of the commands.
JointState filtered(const Motion& commands, double until_s) {
  constexpr int steps = 100'000;
  const double step_s = until_s / steps;
  JointVector q_rad = commands.q_rad.col(0);
  for (int step = 0; step < steps; ++step) {
    const JointVector told_rad = commands.at((step + 0.5) * step_s).q_rad;
    q_rad = told_rad + (q_rad - told_rad) * std::exp(-step_s / drive_smoothing_s);
  }
  return {q_rad, (commands.at(until_s).q_rad - q_rad) / drive_smoothing_s};
}

/// Of the racket that the filter makes of some commands, against the plan's, at the hit.
double velocity_error_m_s(const ArmModel& arm, const Motion& planned, const Motion& commands) {
  const JointState wanted = planned.at(planned.hit_time_s());
  const JointState reached = filtered(commands, commands.hit_time_s() + drive_smoothing_s);
  return (racket_state(arm, reached.q_rad, reached.dq_rad_s).velocity_m_s -
          racket_state(arm, wanted.q_rad, wanted.dq_rad_s).velocity_m_s)
      .norm();
}

TEST(Drives, RespondAsTheFiltersEquationSays) {
  const Motion commands = waving_playlist().serves[0].motion();
  const DriveResponse response(commands, drive_smoothing_s);
  const Motion sampled = response.motion();
  for (const double time_s : {0.0131, 0.42, 0.7777, 1.19}) {
    const JointState expected = filtered(commands, time_s + drive_smoothing_s);
    EXPECT_LT((response.at(time_s).q_rad - expected.q_rad).norm(), 1e-7);
    EXPECT_LT((response.at(time_s).dq_rad_s - expected.dq_rad_s).norm(), 1e-5);
    EXPECT_LT((sampled.at(time_s).q_rad - expected.q_rad).norm(), 1e-5);
  }
}

TEST(Drives, AreIdentifiedFromAStroke) {
  const Playlist playlist = serving_playlist();
  for (const double cycle_s : {0.004, 0.012}) {
    for (const double smoothing_s : {0.004, 0.008, 0.02}) {
      const Recording recording =
          play(playlist, {0.0417, smoothing_s}, {.cycle_s = cycle_s}).recording;
      const MeasuredServe serve = measure_serves(playlist, recording).front();
      EXPECT_NEAR(serve.lag_s, 0.0417, 1e-4);
      EXPECT_NEAR(serve.smoothing_s, smoothing_s, cycle_s / 20);
    }
  }
}

TEST(Shaping, BringsTheBallBackToItsPlanWithinTheLimits) {
  Playlist playlist = serving_playlist();
  playlist.options = {
      .speed = 1, .lag_s = 0.024, .launcher = true, .smoothing_s = drive_smoothing_s};
  const SimulatorOptions drives{0.024, drive_smoothing_s};
  const ArmModel arm(playlist.setup.robot);
  const ChosenServe& serve = playlist.serves[0];
  const MeasuredServe bent = measure_serves(playlist, play(playlist, drives).recording)[0];
  EXPECT_GT(bent.landing_error_m, 0.008);
  EXPECT_NEAR(bent.velocity_error_m_s / velocity_error_m_s(arm, serve.motion(), serve.motion()), 1,
              0.04);

  EXPECT_THAT(shape_for_drives(playlist), testing::IsEmpty());
  const Recording recording = play(playlist, drives).recording;
  EXPECT_EQ(recording.reason, "");
  EXPECT_LT(measure_serves(playlist, recording)[0].landing_error_m, 0.002);
  const LimitShares shares = limit_shares(commands_of(recording), 0.004);
  EXPECT_LE(std::max({shares.speed, shares.acceleration, shares.jerk}), 1.00001);
  EXPECT_LT(velocity_error_m_s(arm, serve.motion(), serve.commands()), 0.001);

  playlist.options.speed = 0.1;
  EXPECT_LT(measure_serves(playlist, play(playlist, drives).recording)[0].landing_error_m, 0.003);
}

TEST(Shaping, WorksForAPlanThatTouchesEveryLimit) {
  Playlist playlist = serving_playlist();
  const Motion& planned = playlist.serves[0].motion();
  const ArmModel roomy(playlist.setup.robot);
  JointVector most_nm = JointVector::Zero(6);
  for (const double time_s : check_times_s(planned)) {
    most_nm = most_nm.cwiseMax(inverse_dynamics(roomy, planned.at(time_s)).cwiseAbs());
  }
  for (int index = 0; index < 6; ++index) {
    Joint& joint = playlist.setup.robot.robot.joints[index];
    joint.max_speed_rad_s = planned.dq_rad_s.row(index).cwiseAbs().maxCoeff();
    joint.max_acceleration_rad_s2 = planned.ddq_rad_s2.row(index).cwiseAbs().maxCoeff();
    joint.max_torque_nm = most_nm[index] / playlist.setup.arm->margins.torque_fraction;
  }
  const ArmModel arm(playlist.setup.robot);
  const Motion shaped = shaped_commands(playlist, playlist.serves[0], drive_smoothing_s);
  EXPECT_EQ(preflight(playlist, playlist.serves[0], shaped, drive_smoothing_s).value_or(""), "");
  EXPECT_LT(velocity_error_m_s(arm, planned, shaped),
            velocity_error_m_s(arm, planned, planned) / 4);
}

TEST(Shaping, KeepsTheMarginOfTheRanges) {
  Playlist playlist = serving_playlist();
  const Motion& planned = playlist.serves[0].motion();
  const double margin_rad = playlist.setup.arm->margins.range_rad;
  const Eigen::ArrayXd lowest_rad = planned.q_rad.rowwise().minCoeff();
  const Eigen::ArrayXd highest_rad = planned.q_rad.rowwise().maxCoeff();
  for (int index = 0; index < 6; ++index) {
    Joint& joint = playlist.setup.robot.robot.joints[index];
    joint.lower_rad = lowest_rad[index] - margin_rad;
    joint.upper_rad = highest_rad[index] + margin_rad;
  }
  const Motion shaped = shaped_commands(playlist, playlist.serves[0], drive_smoothing_s);
  EXPECT_GT((shaped.q_rad.rowwise().minCoeff().array() - lowest_rad).minCoeff(), -margin_rad / 20);
  EXPECT_LT((shaped.q_rad.rowwise().maxCoeff().array() - highest_rad).maxCoeff(), margin_rad / 20);
}

TEST(Shaping, IsCheckedByThePreflight) {
  const Playlist playlist = serving_playlist();
  Motion stepped = playlist.serves[0].motion();
  stepped.dq_rad_s(2, 20) += 0.01;
  EXPECT_THAT(preflight(playlist, playlist.serves[0], stepped, drive_smoothing_s).value_or(""),
              HasSubstr("a speed step"));
  const Motion overdone = shaped_commands(playlist, playlist.serves[0], 0.012);
  EXPECT_THAT(preflight(playlist, playlist.serves[0], overdone, 0.001).value_or(""),
              HasSubstr("the stroke at"));
}

}  // namespace
}  // namespace ttserve
