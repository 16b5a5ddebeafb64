// One test for each fault that users of RSI have reported, as listed in docs/replay.md.

#include <gmock/gmock.h>

#include <clocale>
#include <locale>

#include "hw/preflight.hpp"
#include "hw/rsi/controller_files.hpp"
#include "scenarios/robots/kr6.hpp"
#include "sim/robot/kinematics.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

/// How far the controller's corrections are, at worst, from the wave's formula in real time.
double worst_wave_error_rad(const Played& played) {
  const double start_s = start_of(ReplayPhase::stroke, played.recording);
  double worst_rad = 0;
  for (std::size_t cycle = std::lround(start_s / played.recording.cycle_s);
       cycle < played.corrections_rad.size(); ++cycle) {
    const JointVector ideal_rad =
        ideal_wave_rad(cycle * played.recording.cycle_s - start_s) - kr6_home_rad();
    worst_rad = std::max(worst_rad, (played.corrections_rad[cycle] - ideal_rad).norm());
  }
  return worst_rad;
}

TEST(RsiFault, TheFirstPacketHoldsOnlyIpoc) {
  const Played played = play(waving_playlist(), {.blank_first = true});
  EXPECT_THAT(played.replies.front(), HasSubstr(zero_corrections));
  EXPECT_THAT(played.replies.front(), HasSubstr("<IPOC>4294967000</IPOC>"));
  EXPECT_EQ(played.recording.reason, "");
}

TEST(RsiFault, OneReplyIsLostAtThirtyDegrees) {
  const Played sound = play(waving_playlist());
  std::size_t lost = 0;
  while (sound.corrections_rad[lost][0] < 30 * rad_per_deg) {
    ++lost;
  }
  const Played played = play(waving_playlist(), {.lose_reply_at_s = lost * 0.004});
  EXPECT_EQ(played.recording.reason, "");
  EXPECT_EQ(played.recording.cycles.back().late_packets, 1U);
  std::vector<JointVector> held = sound.corrections_rad;
  held[lost] = held[lost - 1];
  EXPECT_EQ(played.corrections_rad, held);

  EXPECT_THAT(
      play(waving_playlist(), {.hold_on = false, .lose_reply_at_s = lost * 0.004}).controller_fault,
      HasSubstr("limit stop"));
  EXPECT_THAT(ethernet_xml({}).text, HasSubstr(R"(TAG="AK.A1" TYPE="DOUBLE" INDX="2" HOLDON="1")"));
}

TEST(RsiFault, PacketsArriveWithJitter) {
  for (const int step : {1, 4}) {
    const Played played = play(waving_playlist(), {.jitter_s = 0.0015, .ipoc_step = step});
    EXPECT_EQ(played.replies, play(waving_playlist(), {.ipoc_step = step}).replies);
    EXPECT_EQ(played.recording.reason, "");
  }
}

TEST(RsiFault, IpocStepsByOneFourOrTwelve) {
  for (const auto& [step, cycle_s] : {std::pair{1, 0.004}, {4, 0.004}, {1, 0.012}, {12, 0.012}}) {
    SCOPED_TRACE(testing::Message() << step << " per " << cycle_s << " s");
    // The driver is not told the cycle.
    const Playlist playlist = waving_playlist();
    RsiDriver driver(playlist, {});
    SimulatedController controller(playlist.setup.robot, Dialect::kuka, cycle_s,
                                   {.ipoc_step = step}, kr6_home_rad());
    Played played;
    for (int cycle = 0; controller.running(); ++cycle) {
      controller.end_cycle(driver.answer(controller.telegram(), {}, cycle * cycle_s));
      played.corrections_rad.push_back(controller.correction_rad());
    }
    played.recording = driver.take_recording();
    EXPECT_EQ(controller.fault(), "");
    ASSERT_EQ(played.recording.cycle_s, cycle_s);
    EXPECT_LT(worst_wave_error_rad(played), 0.003);
  }
}

TEST(RsiFault, ThePlanHasAPositionOrSpeedStep) {
  Playlist position = waving_playlist();
  position.serves[0].plan.arm->plan.motion.q_rad(2, 40) += 0.001;
  EXPECT_THAT(preflight(position).value_or(""), HasSubstr("A3 at 0.480 s: a position step"));
  Playlist speed = waving_playlist();
  speed.serves[0].plan.arm->plan.motion.dq_rad_s(4, 10) += 0.01;
  EXPECT_THAT(preflight(speed).value_or(""), HasSubstr("A5 at 0.120 s: a speed step"));
}

TEST(RsiFault, NodesAreTwelveMillisecondsApartAndCyclesFour) {
  const Played played = play(waving_playlist());
  EXPECT_LT(worst_wave_error_rad(played), 0.003);
  // A1's 35° of sin⁴ peak at 4 (pi / 1.2 s)² 35° = 16.75 rad/s², of 22.793. Straight lines between
  // the nodes would triple that.
  EXPECT_NEAR(limit_shares(played.corrections_rad, 0.004).acceleration, 16.75 / 22.793, 0.005);
}

TEST(RsiFault, SilenceAndThenANewConnectionAtAnotherPose) {
  const double at_s = wave_start_s() + 0.4;
  const Played played =
      play(waving_playlist(),
           {.silence_at_s = at_s, .silence_s = 1, .restart_rad = pose_deg(0, -90, 90, 0, 90, 0)});
  const auto restart = static_cast<std::size_t>(std::lround((at_s + 1) / 0.004));
  ASSERT_GT(played.replies.size(), restart + 100);
  EXPECT_THAT(played.replies[restart], HasSubstr("<IPOC>0</IPOC>"));
  for (std::size_t cycle = restart; cycle < restart + 100; ++cycle) {
    EXPECT_THAT(played.replies[cycle], HasSubstr(zero_corrections));
  }
  EXPECT_EQ(played.recording.abort, AbortCause::restarted);
  EXPECT_EQ(played.controller_fault, "");
}

TEST(RsiFault, DelayClimbsEveryCycle) {
  const Played played = play(waving_playlist(), {.timeout_cycles = 10, .sensor_type = "ImFree"});
  EXPECT_EQ(played.recording.abort, AbortCause::replies_dropped);
  EXPECT_THAT(played.recording.reason, HasSubstr("SENTYPE mismatch"));
  EXPECT_THAT(played.replies, testing::Each(testing::AnyOf("", HasSubstr(zero_corrections))));
}

TEST(RsiFault, PacketsStopMidStrokeAndResume) {
  const double at_s = wave_start_s() + 0.3;
  const auto stopped = static_cast<std::size_t>(std::lround(at_s / 0.004));
  for (const double silence_s : {0.02, 0.1, 0.3}) {
    const Played played = play(
        waving_playlist(), {.limit_stops = false, .silence_at_s = at_s, .silence_s = silence_s});
    EXPECT_EQ(played.recording.abort, AbortCause::stalled);
    EXPECT_GT(played.recording.cycles.size(), stopped + 100);
    EXPECT_GT(played.corrections_rad[stopped - 1][0], 0.1);
    for (std::size_t cycle = stopped; cycle < played.corrections_rad.size(); ++cycle) {
      ASSERT_EQ(played.corrections_rad[cycle], played.corrections_rad[stopped - 1]) << silence_s;
    }
  }
}

TEST(RsiFault, TheRobotClampsAtFiveDegrees) {
  for (const double speed : {0.1, 1.0}) {
    const Played played = play(waving_playlist(speed), {.clamp_rad = 5 * rad_per_deg});
    EXPECT_EQ(played.recording.abort, AbortCause::following_error);
    EXPECT_THAT(played.recording.reason, HasSubstr("AXISCORR"));
    EXPECT_THAT(played.recording.reason, HasSubstr("A6 is"));
    EXPECT_THAT(played.recording.reason, HasSubstr("moved 5.0°"));
    EXPECT_EQ(played.controller_fault, "");
  }
}

TEST(RsiFault, TheStartPoseIsNotThePlansFirstPoint) {
  const Playlist playlist = waving_playlist();
  const JointVector start_rad = pose_deg(100, -80, 90, 0, 20, 40);
  const Played played = play(playlist, {.start_rad = start_rad});
  EXPECT_EQ(played.recording.reason, "");
  const ArmModel arm(playlist.setup.robot);
  const auto stroke = std::lround(start_of(ReplayPhase::stroke, played.recording) / 0.004);
  for (int cycle = 1; cycle < stroke; ++cycle) {
    const JointVector& correction_rad = played.corrections_rad[cycle];
    const JointVector dq_rad_s = (correction_rad - played.corrections_rad[cycle - 1]) / 0.004;
    ASSERT_LT(dq_rad_s.cwiseAbs().maxCoeff(), 20.01 * rad_per_deg);
    ASSERT_LT(racket_state(arm, start_rad + correction_rad, dq_rad_s).velocity_m_s.norm(), 0.2501);
  }
  EXPECT_LT((start_rad + played.corrections_rad[stroke] - kr6_home_rad()).norm(), 1e-6);

  // A thin post halfway, which both ends of the line are clear of.
  Playlist blocked = playlist;
  const JointVector aside_rad = kr6_home_rad() + pose_deg(60, 0, 0, 0, 0, 0);
  const Vec3 post_m = racket_state(arm, (aside_rad + kr6_home_rad()) / 2, aside_rad).position_m;
  blocked.setup.clearances.obstacles.push_back({"post", post_m, post_m + Vec3(1e-3, 1e-3, 1)});
  const Played refused = play(blocked, {.start_rad = aside_rad});
  EXPECT_THAT(refused.recording.reason, HasSubstr("post"));
  EXPECT_THAT(refused.replies, testing::Each(testing::AnyOf("", HasSubstr(zero_corrections))));
  EXPECT_EQ(play(playlist, {.start_rad = aside_rad}).recording.reason, "");
}

TEST(RsiFault, TheLocaleWritesDecimalCommas) {
  struct Commas : std::numpunct<char> {
    [[nodiscard]] char do_decimal_point() const override { return ','; }
    [[nodiscard]] char do_thousands_sep() const override { return '.'; }
    [[nodiscard]] std::string do_grouping() const override { return "\3"; }
  };
  const Played plain = play(waving_playlist());
  const std::locale before = std::locale::global(std::locale(std::locale(), new Commas));
  std::setlocale(LC_ALL, "de_DE.UTF-8");  // C's functions too, where that locale is installed.
  const Played played = play(waving_playlist());
  const std::string xml = ethernet_xml({.computer = {loopback_address, 59152}}).text;
  std::locale::global(before);
  EXPECT_EQ(played.replies, plain.replies);
  EXPECT_EQ(played.recording.reason, "");
  EXPECT_THAT(xml, HasSubstr("<PORT>59152</PORT>"));
}

}  // namespace
}  // namespace ttserve
