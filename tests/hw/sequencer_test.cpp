#include "hw/sequencer.hpp"

#include <gmock/gmock.h>

#include "hw/measurement.hpp"
#include "hw/preflight.hpp"
#include "hw/replay_text.hpp"
#include "scenarios/robots/kr6.hpp"
#include "sim/robot/dynamics.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

/// The commands of a replay that is interrupted at a cycle, to an arm that follows at once.
std::vector<JointVector> interrupted_commands(const Playlist& playlist,
                                              const JointVector& start_rad, double cycle_s,
                                              ReplayPhase phase, int after_cycles) {
  Sequencer sequencer(playlist);
  sequencer.begin(start_rad, cycle_s);
  std::vector<JointVector> commands_rad;
  while (sequencer.phase() != ReplayPhase::hold) {
    if (sequencer.phase() == phase && after_cycles-- == 0) {
      sequencer.brake({AbortCause::interrupted});
    }
    sequencer.advance(1, sequencer.command_rad());
    commands_rad.push_back(sequencer.command_rad());
    if (const double time_s = sequencer.motion_time_s(); !std::isnan(time_s)) {
      EXPECT_EQ(commands_rad.back(), playlist.serves[0].motion().at(time_s).q_rad)
          << "off the path";
    }
  }
  commands_rad.resize(commands_rad.size() + 3, sequencer.command_rad());
  return commands_rad;
}

double torque_share(const ArmModel& arm, const std::vector<JointVector>& q_rad, double cycle_s) {
  double share = 0;
  for (std::size_t k = 1; k + 1 < q_rad.size(); ++k) {
    const JointVector torque_nm =
        inverse_dynamics(arm, {q_rad[k], (q_rad[k + 1] - q_rad[k - 1]) / (2 * cycle_s),
                               (q_rad[k + 1] - 2 * q_rad[k] + q_rad[k - 1]) / (cycle_s * cycle_s)});
    share = std::max(
        share, torque_nm.cwiseAbs().cwiseQuotient(arm.each(&Joint::max_torque_nm)).maxCoeff());
  }
  return share;
}

void expect_brakes_within_limits(const Playlist& playlist, double cycle_s, double longest_stop_s) {
  const ArmModel arm(playlist.setup.robot);
  const Motion& motion = playlist.serves[0].motion();
  const int cycles = static_cast<int>(motion.duration_s() / playlist.options.speed / cycle_s);
  for (int cycle = 0; cycle < cycles; cycle += 1 + cycles / 40) {
    SCOPED_TRACE(testing::Message() << "cycle " << cycle << " of " << cycle_s << " s");
    const auto commands_rad =
        interrupted_commands(playlist, motion.q_rad.col(0), cycle_s, ReplayPhase::stroke, cycle);
    const LimitShares shares = limit_shares(commands_rad, cycle_s);
    EXPECT_LE(std::max({shares.speed, shares.acceleration, shares.jerk}), 1.00001);
    EXPECT_LE(torque_share(arm, commands_rad, cycle_s), 0.81);
    const double before_stroke_s = 0.5 + 2 * cycle_s;
    EXPECT_LE((std::ssize(commands_rad) - 4 - cycle) * cycle_s - before_stroke_s, longest_stop_s);
  }
}

TEST(Brake, KeepsThePathAndTheLimitsFromAnyMoment) {
  expect_brakes_within_limits(waving_playlist(), 0.004, 0.5);
  expect_brakes_within_limits(waving_playlist(), 0.012, 0.5);
  expect_brakes_within_limits(waving_playlist(0.1), 0.004, 0.05);
}

TEST(Brake, DoesSoInARealServe) {
  expect_brakes_within_limits(serving_playlist(), 0.004, 0.8);
  expect_brakes_within_limits(serving_playlist(), 0.012, 0.8);
}

TEST(Brake, StopsAnApproachShortOfItsEnd) {
  const auto commands_rad = interrupted_commands(
      waving_playlist(), pose_deg(110, -60, 90, 0, -30, 90), 0.004, ReplayPhase::approach, 200);
  const LimitShares shares = limit_shares(commands_rad, 0.004);
  EXPECT_LE(std::max(shares.acceleration, shares.jerk), 1);
  EXPECT_THAT(commands_rad.back()[0] / rad_per_deg,
              testing::AllOf(testing::Gt(95), testing::Lt(105)));
}

// A1 may slow down at 2 rad/s². The motion speeds it up at 7 rad/s² for 0.2 s, and slows it at 1.4.
TEST(Brake, AndTheApproachKeepADecelerationLimit) {
  Playlist playlist = waving_playlist();
  playlist.setup.robot.robot.joints[0].max_deceleration_rad_s2 = 2;
  playlist.setup.robot.robot.joints[5].max_deceleration_rad_s2 = 0.2;
  Motion& motion = playlist.serves[0].plan.arm->plan.motion;
  motion = {Eigen::Vector4d(0, 0.2, 0.3, 1.3), kr6_home_rad().replicate(1, 4),
            Eigen::MatrixXd::Zero(6, 4), Eigen::MatrixXd::Zero(6, 3)};
  motion.q_rad.row(0) += Eigen::RowVector4d(0, 0.14, 0.28, 0.98);
  motion.dq_rad_s.row(0) << 0, 1.4, 1.4, 0;
  motion.ddq_rad_s2.row(0) << 7, 0, -1.4;
  const auto hardest_slowing_rad_s2 = [&](int joint, ReplayPhase phase, int after_cycles) {
    const auto q_rad = interrupted_commands(playlist, kr6_home_rad() - pose_deg(0, 0, 0, 0, 0, 20),
                                            0.004, phase, after_cycles);
    double hardest_rad = 0;
    for (std::size_t k = 2; k < q_rad.size(); ++k) {
      hardest_rad = std::max(hardest_rad, (2 * q_rad[k - 1] - q_rad[k] - q_rad[k - 2])[joint]);
    }
    return hardest_rad / (0.004 * 0.004);
  };
  EXPECT_THAT(hardest_slowing_rad_s2(0, ReplayPhase::stroke, 20),
              testing::AllOf(testing::Gt(1.5), testing::Le(2.00001)));
  EXPECT_LE(hardest_slowing_rad_s2(5, ReplayPhase::approach, 200), 0.200001);

  const auto verdict = [&](double limit_rad_s2) {
    playlist.setup.robot.robot.joints[0].max_deceleration_rad_s2 = limit_rad_s2;
    return unfit_to_run(ArmModel(playlist.setup.robot), {}, motion).value_or("fit");
  };
  EXPECT_EQ(verdict(1.4), "fit");
  EXPECT_THAT(verdict(1.39), HasSubstr("A1 at 0.300 s: deceleration 1.4"));
}

TEST(Sequencer, EndsWithStopAtRestOrSimplyHolds) {
  const Played kuka = play(waving_playlist());
  EXPECT_EQ(kuka.recording.reason, "");
  EXPECT_FALSE(kuka.controller_running);
  const Played ros = play(waving_playlist(), {}, {Dialect::ros});
  EXPECT_EQ(ros.recording.reason, "");
  EXPECT_TRUE(ros.controller_running);
}

TEST(Sequencer, PlaysAListWithPauses) {
  Playlist playlist = waving_playlist();
  playlist.serves.resize(3, playlist.serves.front());
  playlist.options.pause_s = 2;
  const Recording recording = play(playlist).recording;
  EXPECT_EQ(recording.serves_completed, 3);
  const std::vector<MeasuredServe> serves = measure_serves(playlist, recording);
  EXPECT_NEAR(serves[2].hit_time_s - serves[1].hit_time_s, 1.2 + 2, 0.02);
}

TEST(Sequencer, DoesNotStrikeFromAStartThatWasNotReached) {
  const Played played = play(waving_playlist(), {.clamp_rad = 5 * rad_per_deg,
                                                 .start_rad = pose_deg(86, -60, 90, 0, -30, 90)});
  EXPECT_EQ(played.recording.abort, AbortCause::not_at_start);
  EXPECT_THAT(played.recording.reason, HasSubstr("A1 is 1.00° from the start"));
}

TEST(Sequencer, RefusesAPoseOutsideTheRange) {
  EXPECT_THAT(play(waving_playlist(),
                   {.limit_stops = false, .start_rad = pose_deg(80, -60, 90, 0, -130, 90)})
                  .recording.reason,
              HasSubstr("A5 is at -130.0°"));
}

TEST(Sequencer, AllowsForTheLagThatItIsToldOf) {
  Playlist playlist = waving_playlist();
  EXPECT_EQ(play(playlist, {.lag_s = 0.09}).recording.reason, "");
  EXPECT_EQ(play(playlist, {.lag_s = 0.2}).recording.abort, AbortCause::following_error);
  playlist.options.lag_s = 0.2;
  EXPECT_EQ(play(playlist, {.lag_s = 0.2}).recording.reason, "");
}

// In a vacuum a ball that rises by h and falls by d is under way for sqrt(2h/g) + sqrt(2d/g).
TEST(Launcher, IsTimedSoThatBallAndRacketMeet) {
  Playlist playlist = waving_playlist();
  playlist.setup.world.ball.drag_kg_m = 0;
  playlist.setup.toss = {.launch_height_m = 0.02, .fall_m = 0.05};
  const double flight_s = std::sqrt(2 * 0.33 / 9.81) + std::sqrt(2 * 0.05 / 9.81);
  for (const double cycle_s : {0.004, 0.012}) {
    for (const double delay_s : {0.0, 0.0137, 0.9}) {
      playlist.options = {
          .speed = 1, .lag_s = 0.031, .launcher = true, .launcher_delay_s = delay_s};
      const Played played = play(playlist, {.lag_s = 0.031}, {.cycle_s = cycle_s});
      const auto edge = std::find(played.launcher.begin(), played.launcher.end(), true);
      const double output_s = static_cast<double>(edge - played.launcher.begin() + 1) * cycle_s;
      const MeasuredServe serve = measure_serves(playlist, played.recording).front();
      EXPECT_NEAR(output_s + delay_s + flight_s, serve.hit_time_s + 0.031, 1e-9);
      EXPECT_EQ(std::count(edge, played.launcher.end(), true), std::lround(0.048 / cycle_s));
      EXPECT_EQ(played.recording.reason, "");
    }
  }
}

TEST(Launcher, FollowsEachServesOwnToss) {
  Playlist playlist = waving_playlist();
  playlist.setup.world.ball.drag_kg_m = 0;
  playlist.options = {.speed = 1, .lag_s = 0.024, .launcher = true};
  playlist.serves.resize(2, playlist.serves.front());
  const std::array<double, 2> hits_m{0.3, 0.2};
  const std::array<double, 2> apexes_m{0.4, 1.5};
  for (const int index : {0, 1}) {
    playlist.serves[index].plan.hit_point_m.z() = hits_m[index];
    playlist.serves[index].plan.apex_m = apexes_m[index];
  }
  const Played played = play(playlist);
  const std::vector<MeasuredServe> serves = measure_serves(playlist, played.recording);
  auto edge = played.launcher.begin();
  for (const int index : {0, 1}) {
    edge = std::find(std::find(edge, played.launcher.end(), false), played.launcher.end(), true);
    const double flight_s = std::sqrt(2 * (apexes_m[index] - 0.02) / 9.81) +
                            std::sqrt(2 * (apexes_m[index] - hits_m[index]) / 9.81);
    EXPECT_NEAR(static_cast<double>(edge - played.launcher.begin() + 1) * 0.004 + flight_s,
                serves[index].hit_time_s + 0.024, 1e-9);
  }
  EXPECT_THAT(announcement(playlist), HasSubstr("apex 1.500 m, launched at 5.389 m/s"));
  EXPECT_THAT(different_tosses(playlist).value_or(""), HasSubstr("different tosses"));
  playlist.serves[1].plan.apex_m = apexes_m[0];
  EXPECT_FALSE(different_tosses(playlist));
}

TEST(Launcher, NeverFiresInSlowMotionOrAfterAFault) {
  Playlist playlist = waving_playlist(0.999);
  playlist.options.launcher = true;
  const Played slow = play(playlist);
  EXPECT_THAT(slow.replies.front(), HasSubstr("<Launch>0</Launch>"));
  EXPECT_THAT(slow.launcher, testing::Each(false));
  playlist.options.speed = 1;
  EXPECT_THAT(play(playlist, {.interrupt_at_s = wave_start_s() + 0.1}).launcher,
              testing::Each(false));
  EXPECT_THAT(play(playlist).launcher, testing::Contains(true));
}

}  // namespace
}  // namespace ttserve
