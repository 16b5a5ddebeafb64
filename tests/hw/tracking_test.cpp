#include "hw/tracking/tracking.hpp"

#include <gmock/gmock.h>

#include "calibration/quantile.hpp"
#include "hw/shaping.hpp"
#include "hw/simulator/true_flight.hpp"
#include "hw/tracking/audit.hpp"
#include "scenarios/scenario.hpp"
#include "sim/ball/impact.hpp"
#include "solvers/planner.hpp"
#include "tests/hw/playlists.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

using testing::HasSubstr;

/// So many times one serve with a toss of 0.6 s, for drives with 24 ms of lag and 8 of smoothing.
Playlist tracked_playlist(int serves) {
  static const Playlist one = [] {
    const PlanSetup setup =
        load_scenario("shipped:match", {"toss.min_time_s=0.6"}).method("").setup;
    Playlist playlist{setup,
                      {{0, Planner(setup).plan({{-0.3, 0.9}, {15, 0, 10}})}},
                      {.speed = 1,
                       .pause_s = 0,
                       .lag_s = 0.024,
                       .launcher = true,
                       .smoothing_s = 0.008,
                       .tracking = TrackingOptions{.latency_s = 0.01}}};
    shape_for_drives(playlist);
    return playlist;
  }();
  Playlist playlist = one;
  playlist.serves.resize(serves, one.serves.front());
  return playlist;
}

SimulatorOptions lab_with(TrackerFault fault = TrackerFault::none) {
  return {.smoothing_s = 0.008, .lab = {.scatter = 1, .fault = fault, .asked_for = true}};
}

double median_miss_m(const Playlist& playlist, const Recording& recording, std::size_t from = 0) {
  std::vector<double> misses_m;
  for (std::size_t serve = from; serve < recording.truth.size(); ++serve) {
    const TrueServe& truth = recording.truth[serve];
    misses_m.push_back(
        truth.valid ? (truth.landing_m - playlist.serves[serve].plan.arm->outcome.landing_m).norm()
                    : unbounded);
  }
  return select_quantile(misses_m, 0.5);
}

void expect_within_limits(const Playlist& playlist, const Recording& recording) {
  const LimitShares shares = limit_shares(commands_of(recording), recording.cycle_s);
  EXPECT_LE(std::max({shares.speed, shares.acceleration, shares.jerk}), 1.001);
  const std::vector<AuditedStroke> strokes = audit_commands(playlist, recording);
  for (int serve = 0; serve < recording.serves_completed; ++serve) {
    EXPECT_LE(strokes[serve].limit_share, 1.001);
    EXPECT_GE(strokes[serve].spare_m, -1e-4);
  }
}

TEST(SimulatedLab, WithoutScatterTheTrueBallLandsAsPlanned) {
  Playlist playlist = tracked_playlist(1);
  playlist.options.tracking.reset();
  SimulatorOptions options = lab_with();
  options.lab.scatter = 0;
  EXPECT_LT(median_miss_m(playlist, replay_on_simulator(playlist, {}, options)), 0.002);

  // A launcher that is late spoils the serve, unless the replay knows of it.
  options.lab.truth = playlist.setup;
  options.lab.truth->launcher = {0.008, 1.02};
  EXPECT_GT(median_miss_m(playlist, replay_on_simulator(playlist, {}, options)), 0.02);
  playlist.setup.launcher = options.lab.truth->launcher;
  EXPECT_LT(median_miss_m(playlist, replay_on_simulator(playlist, {}, options)), 0.002);
}

TEST(SimulatedLab, WithoutLawsOfItsOwnItsFlightIsTheRollouts) {
  const World world;
  std::vector<PathPoint> path;
  int valid = 0;
  for (int speed = 0; speed < 40; ++speed) {
    const Touch touch{TouchFault::none,
                      3,
                      {{0.3, -1.5, 0.25}},
                      {Vec3(-0.1, 1, -0.2).normalized(), {0, 1.5 + 0.06 * speed, -0.6}}};
    const Rollout rollout = roll_serve(world, strike(world, touch.ball, touch.stroke));
    const TrueServe serve = true_flight(world, {}, touch, path);
    ASSERT_EQ(serve.valid, rollout.valid()) << speed;
    if (serve.valid) {
      ++valid;
      EXPECT_LT((serve.landing_m - spot_of(rollout.landing)).norm(), 1e-5);
    }
  }
  EXPECT_THAT(valid, testing::AllOf(testing::Gt(3), testing::Lt(37)));
}

TEST(Tracking, TheMedianMissIsThreeTimesSmaller) {
  Playlist playlist = tracked_playlist(11);
  for (const RsiOptions& rsi : {RsiOptions{}, RsiOptions{Dialect::ros, 0.012}}) {
    const Recording tracked = replay_on_simulator(playlist, rsi, lab_with());
    ASSERT_EQ(tracked.reason, "");
    expect_within_limits(playlist, tracked);
    Playlist open_loop = playlist;
    open_loop.options.tracking.reset();
    EXPECT_LT(3 * median_miss_m(playlist, tracked),
              median_miss_m(playlist, replay_on_simulator(open_loop, rsi, lab_with())));
    for (std::size_t serve = 0; serve < playlist.serves.size(); ++serve) {
      EXPECT_LT((tracked.tracking->serves[serve].bounces.landing_m - tracked.truth[serve].landing_m)
                    .norm(),
                0.008);
    }
  }
}

TEST(Tracking, AStreamThatCannotBeUsedLeavesTheCheckedPlanAndIsNamed) {
  Playlist playlist = tracked_playlist(1);
  Playlist open_loop = playlist;
  open_loop.options.tracking.reset();
  const std::vector<std::string> checked = play(open_loop, lab_with()).replies;
  for (const auto& [fault, cause] : {std::pair{TrackerFault::silent, "is silent"},
                                     {TrackerFault::flood, "floods"},
                                     {TrackerFault::garbage, "not JSON"},
                                     {TrackerFault::millimetres, "sends millimetres"},
                                     {TrackerFault::y_up, "frame has z up"},
                                     {TrackerFault::shifted, "m from the launcher"},
                                     {TrackerFault::boot_clock, "clock is wrong"},
                                     {TrackerFault::early_stamps, "ms early"}}) {
    const Played played = play(playlist, lab_with(fault));
    EXPECT_THAT(played.recording.tracking->serves[0].fault, HasSubstr(cause));
    EXPECT_TRUE(played.replies == checked) << cause;
  }
}

TEST(Tracking, AMuddledStreamIsStillUsed) {
  const Playlist playlist = tracked_playlist(3);
  for (const TrackerFault fault :
       {TrackerFault::repeats, TrackerFault::reordered, TrackerFault::gaps,
        TrackerFault::other_balls, TrackerFault::stranger, TrackerFault::unstamped}) {
    const Recording recording = replay_on_simulator(playlist, {}, lab_with(fault));
    EXPECT_LT(median_miss_m(playlist, recording), 0.012) << static_cast<int>(fault);
    EXPECT_EQ(recording.tracking->serves[2].fault, "");
  }
}

TEST(Tracking, TheBrakeStopsACorrectedStrokeWithinTheLimits) {
  const Playlist playlist = tracked_playlist(1);
  SimulatorOptions options = lab_with();
  options.lab.scatter = 2;
  const Recording whole = replay_on_simulator(playlist, {}, options);
  const auto first = std::ranges::find(whole.cycles, ReplayPhase::stroke, &CycleRecord::phase);
  const double hit_s = first->cycle * whole.cycle_s - first->motion_time_s +
                       playlist.serves[0].commands().hit_time_s();
  for (const double before_s : {0.25, 0.15, 0.05, -0.1}) {
    options.interrupt_at_s = hit_s - before_s;
    const Played played = play(playlist, options);
    EXPECT_EQ(played.recording.abort, AbortCause::interrupted);
    EXPECT_EQ(played.controller_fault, "");
    EXPECT_GT(played.recording.tracking->serves[0].corrections, 0);
    expect_within_limits(playlist, played.recording);
  }
}

TEST(Tracking, TheArmStaysWithinTheStatedDistance) {
  Playlist playlist = tracked_playlist(6);
  const ArmModel arm(playlist.setup.robot);
  const auto farthest_m = [&] {
    double most_m = 0;
    for (const CycleRecord& row : replay_on_simulator(playlist, {}, lab_with()).cycles) {
      if (row.phase == ReplayPhase::stroke) {
        const JointVector stored_rad = playlist.serves[0].commands().at(row.motion_time_s).q_rad;
        most_m = std::max(most_m, (racket_state(arm, stored_rad, 0 * stored_rad).position_m -
                                   racket_state(arm, row.commanded_rad, 0 * stored_rad).position_m)
                                      .norm());
      }
    }
    return most_m;
  };
  EXPECT_GT(farthest_m(), 0.004);
  playlist.options.tracking->max_deviation_m = 0.004;
  EXPECT_LE(farthest_m(), 0.004);
}

TEST(Tracking, LearningFindsTheCellAndItsLauncher) {
  Playlist playlist = tracked_playlist(9);
  SimulatorOptions options = lab_with();
  PlanSetup& truth = options.lab.truth.emplace(playlist.setup);
  truth.launcher = {0.006, 1.015};
  truth.world.racket.restitution -= 0.03;
  truth.robot.base_yaw_rad += 0.7 * rad_per_deg;
  EXPECT_GT(median_miss_m(playlist, replay_on_simulator(playlist, {}, options), 4), 0.04);
  playlist.options.tracking->learns = true;
  const Recording recording = replay_on_simulator(playlist, {}, options);
  EXPECT_LT(median_miss_m(playlist, recording, 4), 0.012);
  expect_within_limits(playlist, recording);
  const TrackedServe& last = recording.tracking->serves.back();
  EXPECT_TRUE(last.aimed_anew) << last.not_aimed_anew;
  EXPECT_NEAR(last.model->launcher.delay_s, 0.006, 0.004);
  EXPECT_NEAR(last.model->launcher.gain, 1.015, 0.005);
}

TEST(CommandGate, RefusesWhatBreaksALimitLeapsOrStrays) {
  Playlist playlist = tracked_playlist(1);
  const ChosenServe& stored = playlist.serves[0];
  const Motion& running = stored.commands();
  // The last joint goes out and back within the three intervals of the spare time at the start.
  const auto bumped = [&](double rad_s2) {
    Motion motion = running;
    Vec2 off = Vec2::Zero();
    const Vec3 shares(1, -2, 1);
    for (int node = 0; node < 3; ++node) {
      const double step_s = motion.time_s[node + 1] - motion.time_s[node];
      const double ddq = rad_s2 * shares[node];
      off += step_s * Vec2(off[1] + step_s / 2 * ddq, ddq);
      motion.ddq_rad_s2(5, node) += ddq;
      motion.q_rad(5, node + 1) += off[0];
      motion.dq_rad_s(5, node + 1) += off[1];
    }
    return motion;
  };
  CommandGate gate(playlist);
  const auto refusal = [&](const Motion& motion, double same_until_s) {
    return std::string(gate.check(stored, motion, running, same_until_s).refusal);
  };
  EXPECT_EQ(refusal(bumped(1), 0), "");
  EXPECT_THAT(refusal(bumped(1), 0.01), HasSubstr("go on from"));
  EXPECT_THAT(refusal(bumped(200), 0), HasSubstr("limit"));
  playlist.options.tracking->max_deviation_m = 1e-6;
  EXPECT_THAT(refusal(bumped(1), 0), HasSubstr("stray"));
}

TEST(Audit, FindsACommandThatBreaksALimitOrAClearance) {
  Playlist playlist = tracked_playlist(1);
  Recording recording = replay_on_simulator(playlist, {}, lab_with());
  const AuditedStroke sound = audit_commands(playlist, recording)[0];
  (std::ranges::find(recording.cycles, ReplayPhase::stroke, &CycleRecord::phase) + 50)
      ->commanded_rad[1] += 0.0002;
  playlist.setup.clearances.margin_m += sound.spare_m + 0.1;
  const AuditedStroke broken = audit_commands(playlist, recording)[0];
  EXPECT_GT(broken.limit_share, 2);
  EXPECT_LT(broken.spare_m, 0);
}

TEST(Steering, AnOfferIsTakenOnlyWhileNoOtherCommandHasBeenSentAndWithoutAllocating) {
  const Playlist playlist = waving_playlist();
  const Motion same = playlist.serves[0].motion();
  Sequencer sequencer(playlist);
  sequencer.begin(same.q_rad.col(0), 0.004);
  const auto answer_to = [&](double same_until_s) {
    sequencer.steering().offer({0, &same, same_until_s});
    sequencer.advance(1, sequencer.command_rad());
    return sequencer.steering().answer();
  };
  const std::size_t before = allocations();
  while (!(sequencer.motion_time_s() > 0.1)) {
    sequencer.advance(1, sequencer.command_rad());
  }
  EXPECT_EQ(answer_to(sequencer.motion_time_s()), Steering::Answer::taken);
  EXPECT_EQ(answer_to(sequencer.motion_time_s() - 1e-6), Steering::Answer::too_late);
  sequencer.brake({AbortCause::interrupted});
  EXPECT_EQ(answer_to(1), Steering::Answer::too_late);
  EXPECT_EQ(allocations(), before);
}

TEST(Steering, AStrokeWaitsForItsAimButNotForEver) {
  Playlist playlist = waving_playlist();
  playlist.serves.resize(2, playlist.serves[0]);
  const auto cycles = [&](bool aims_anew) {
    Sequencer sequencer(playlist);
    sequencer.steering().aims_anew = aims_anew;
    sequencer.begin(playlist.serves[0].motion().q_rad.col(0), 0.004);
    int count = 0;
    for (; sequencer.phase() != ReplayPhase::hold && count < 10000; ++count) {
      sequencer.advance(1, sequencer.command_rad());
    }
    return count;
  };
  EXPECT_NEAR(cycles(true) - cycles(false), 3 / 0.004, 1);
}

TEST(TrackerStream, HearsOneSenderOnLoopbackUnlessOneIsNamed) {
  const char* ball = R"({"position_m": [0.4, -1.5, 0.62]})";
  const Endpoint elsewhere{0xc0000201, 7};
  TrackerStream stream({});
  EXPECT_FALSE(stream.read(ball, elsewhere, {}));
  EXPECT_FALSE(stream.read("noise", {loopback_address, 9}, {}));
  EXPECT_TRUE(stream.read(ball, {loopback_address, 7}, {}));
  EXPECT_FALSE(stream.read(ball, {loopback_address, 8}, {0.5}));
  EXPECT_FALSE(stream.read(ball, {loopback_address + 1, 7}, {2}));
  EXPECT_TRUE(stream.read(ball, {loopback_address, 8}, {2}));
  EXPECT_EQ(stream.counts().from_strangers, 3);

  TrackerStream named({.sender = elsewhere.address});
  EXPECT_FALSE(named.read(ball, {loopback_address, 7}, {}));
  EXPECT_TRUE(named.read(ball, elsewhere, {}));
}

TEST(TrackerStream, ReadsStampsAndPassesOverAllElse) {
  TrackerStream stream({.latency_s = 0.04});
  const auto read = [&](std::string_view text) {
    return stream.read(text, {}, {5, 1766000000.135});
  };
  const std::optional<TimedPosition> stamped =
      read(R"({"id": [1], "time_s": 1766000000.123456, "position_m": [0.4, -15e-1, 1]})");
  ASSERT_TRUE(stamped);
  EXPECT_NEAR(stamped->time_s, 5 - 0.011544, 1e-6);
  EXPECT_EQ(stamped->position_m, Vec3(0.4, -1.5, 1));
  EXPECT_EQ(
      read(std::string(R"({"position_m": [0, 0, 1]})") + '\0').value_or(TimedPosition{}).time_s,
      4.96);
  EXPECT_FALSE(read(R"({"position_m": null})"));
  EXPECT_EQ(stream.counts().malformed, 0);
  for (const char* bad :
       {"", "[]", "{}", "\xff", R"({"position_m": [0, 0]})", R"({"position_m": [0, 0, "1"]})",
        R"({"position_m": [0, 0, NaN]})", R"({"position_m": [0, 0, 1e999]})",
        R"({"time_s": "now", "position_m": [0, 0, 1]})"}) {
    const int before = stream.counts().malformed;
    EXPECT_FALSE(read(bad));
    EXPECT_EQ(stream.counts().malformed, before + 1) << bad;
  }
  EXPECT_FALSE(read(R"({"time_s": 1766000000123, "position_m": [0, 0, 1]})"));
  EXPECT_FALSE(read(R"({"time_s": 1765999999, "position_m": [0, 0, 1]})"));
  EXPECT_EQ(stream.counts().mistimed, 2);
}

}  // namespace
}  // namespace ttserve
