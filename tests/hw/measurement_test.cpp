#include "hw/measurement.hpp"

#include <gmock/gmock.h>

#include <numeric>

#include "hw/preflight.hpp"
#include "hw/replay_text.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

MeasuredServe measured_on(const Playlist& playlist, const SimulatorOptions& simulator,
                          const RsiOptions& rsi = {}) {
  return measure_serves(playlist, play(playlist, simulator, rsi).recording).front();
}

TEST(Measurement, FindsTheLagAtAnySpeedAndCycle) {
  for (const double speed : {0.1, 1.0}) {
    for (const double cycle_s : {0.004, 0.012}) {
      for (const double lag_s : {0.012, 0.0373, 0.09}) {
        EXPECT_NEAR(measured_on(waving_playlist(speed), {lag_s}, {.cycle_s = cycle_s}).lag_s, lag_s,
                    1e-4);
      }
    }
  }
}

TEST(Measurement, GivesTheLagButNoHitAfterAnEarlyAbort) {
  const MeasuredServe serve =
      measured_on(waving_playlist(), {.interrupt_at_s = wave_start_s() + 0.35});
  EXPECT_NEAR(serve.lag_s, 0.024, 5e-4);
  EXPECT_FALSE(serve.completed);
  EXPECT_TRUE(std::isnan(serve.hit_time_s) && std::isnan(serve.position_error_m));
}

// Turning A1 by a small angle moves the racket by that angle times its distance from the axis.
TEST(Measurement, SeesARacketThatIsOffItsPlan) {
  const Playlist playlist = waving_playlist();
  Recording recording = play(playlist, {.smoothing_s = 0}).recording;
  for (CycleRecord& record : recording.cycles) {
    record.measured_rad[0] += 0.01;
  }
  const JointState hit = playlist.serves[0].motion().at(0.42);
  const Vec3 from_base_m =
      racket_state(ArmModel(playlist.setup.robot), hit.q_rad, hit.dq_rad_s).position_m -
      playlist.setup.robot.base_m;
  EXPECT_NEAR(measure_serves(playlist, recording)[0].position_error_m,
              0.01 * from_base_m.head<2>().norm(), 2e-4);
}

TEST(Measurement, AnArmThatOnlyLagsLandsTheBallAsPlanned) {
  Playlist playlist = serving_playlist();
  for (const double speed : {1.0, 0.2}) {
    playlist.options.speed = speed;
    const MeasuredServe serve = measured_on(playlist, {.smoothing_s = 0});
    EXPECT_TRUE(serve.valid);
    EXPECT_LT(serve.position_error_m, 1e-5);
    EXPECT_LT((serve.landing_m - playlist.serves[0].plan.arm->outcome.landing_m).norm(), 5e-4);
  }
}

TEST(Measurement, ALauncherTimedForTheWrongLagShowsInTheRacketAndTheBall) {
  Playlist playlist = serving_playlist();
  playlist.options = {.speed = 1, .lag_s = 0.024, .launcher = true};
  EXPECT_LT(measured_on(playlist, {}).landing_error_m, 0.01);

  const Recording late = play(playlist, {.lag_s = 0.028, .smoothing_s = 0}).recording;
  const std::vector<MeasuredServe> serves = measure_serves(playlist, late);
  const double racket_m_s = playlist.serves[0].plan.serve.plan.stroke.velocity_m_s.norm();
  EXPECT_NEAR(serves[0].position_error_m, 0.004 * racket_m_s, 3e-4);
  EXPECT_GT(serves[0].landing_error_m, 0.002);
  EXPECT_THAT(replay_summary(playlist, late, serves), testing::HasSubstr("give --lag-ms 28.0"));

  playlist.options.lag_s = 0.3;
  EXPECT_EQ(measured_on(playlist, {}).reason, "the racket misses the ball");
}

TEST(Measurement, PlaysASolidBladeAgainstTheToss) {
  Playlist playlist = serving_playlist(BladeContact::face);
  playlist.options = {.speed = 1, .lag_s = 0.024, .launcher = true};
  ASSERT_EQ(preflight(playlist).value_or(""), "");
  const MeasuredServe serve = measured_on(playlist, {.smoothing_s = 0});
  EXPECT_TRUE(serve.valid);
  EXPECT_LT(serve.landing_error_m, 0.001);

  // The ball's radius and half of the blade are 26 mm.
  Playlist misread = serving_playlist();
  misread.setup.robot.contact = BladeContact::face;
  EXPECT_THAT(preflight(misread).value_or(""),
              testing::AnyOf(testing::HasSubstr("26.0 mm from the ball"),
                             testing::HasSubstr("too close to the tossed ball")));
  EXPECT_FALSE(measured_on(misread, {.smoothing_s = 0}).landing_error_m < 0.01);
}

TEST(Announcement, WarnsARealRobotOfCentreContact) {
  Playlist playlist = waving_playlist();
  const auto warning = testing::HasSubstr("centre contact");
  EXPECT_THAT(announcement(playlist, /*real_robot=*/true), warning);
  EXPECT_THAT(announcement(playlist), testing::Not(warning));
  playlist.setup.robot.contact = BladeContact::face;
  EXPECT_THAT(announcement(playlist, /*real_robot=*/true), testing::Not(warning));
}

TEST(Measurement, WarnsOfAControllersDefaultPrecision) {
  const Playlist playlist = waving_playlist();
  for (const int decimals : {1, 4}) {
    const Recording recording = play(playlist, {.decimals = decimals}).recording;
    const std::string summary =
        replay_summary(playlist, recording, measure_serves(playlist, recording));
    EXPECT_EQ(summary.find("Precision") != std::string::npos, decimals == 1);
    EXPECT_EQ(recording.reason, "");
  }
}

TEST(ReplyTimes, AreNearestRanks) {
  std::vector<double> times_s(10'000);
  std::iota(times_s.rbegin(), times_s.rend(), 1);
  times_s.push_back(absent);
  const ReplyTimes times = summarise_reply_times(times_s);
  EXPECT_EQ(times.median_s, 5000);
  EXPECT_EQ(times.p999_s, 9990);
  EXPECT_EQ(times.max_s, 10'000);
}

}  // namespace
}  // namespace ttserve
