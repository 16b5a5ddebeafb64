#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <algorithm>

#include "calibration/tracked_ball.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

/// A toss of 4 m/s from a launcher with the default scatter, seen at 200 Hz for half a second. The
/// true flight is DOP853's.
class TrackedToss : public testing::Test {
 protected:
  static constexpr double hit_s = 0.65;

  void toss(std::uint64_t seed, const TrackerModel& tracker = {}) {
    Random random(seed);
    launch = scattered_toss(launcher.place_m, told, {}, random);
    std::vector<double> since_s;
    for (int frame = 5; frame < 105; ++frame) {
      since_s.push_back(frame * 0.005 - launch.time_s);
    }
    since_s.push_back(hit_s - launch.time_s);
    const std::vector<BallState> path = reference_flight(ball, launch.state, since_s);
    truth = path.back();
    seen.clear();
    for (std::size_t frame = 0; frame + 1 < path.size(); ++frame) {
      seen.push_back({launch.time_s + since_s[frame],
                      tracked_position_m(tracker, path[frame].position_m, random)});
    }
  }

  BallEstimate estimate() {
    estimator.expect(prior);
    for (const TimedPosition& position : seen) {
      estimator.add(position);
    }
    return estimator.at(hit_s);
  }

  [[nodiscard]] double error_m(const BallEstimate& found) const {
    return (found.ball.state.position_m - truth.position_m).norm();
  }

  Ball ball;
  Launcher launcher{{0.4, -1.5, 0.02}, {1, 6}};
  Launch told{0, 4};
  FlightPrior prior = toss_prior(ball, launcher, told, {});
  BallEstimator estimator{ball};
  PathPoint launch;
  BallState truth;
  std::vector<TimedPosition> seen;
};

TEST_F(TrackedToss, ExactPositionsGiveTheTrueFlightAndItsLaunch) {
  toss(1, {.noise_m = 0, .outlier_share = 0});
  const BallEstimate found = estimate();
  ASSERT_TRUE(found.found);
  EXPECT_LT(error_m(found), 1e-4);
  EXPECT_LT((found.ball.state.velocity_m_s - truth.velocity_m_s).norm(), 5e-4);
  const PathPoint left = passing_height(ball, estimator.at(0).ball, 0.02);
  EXPECT_NEAR(left.time_s, launch.time_s, 2e-5);
  EXPECT_LT((left.state.velocity_m_s - launch.state.velocity_m_s).norm(), 1e-3);
}

// The squared error, in units of the covariance, is a chi-square of six degrees; a little less,
// since the true ball has none of the acceleration that the prior allows for.
TEST_F(TrackedToss, TheCovarianceIsThatOfTheErrorWhateverTheNoise) {
  constexpr int tosses = 60;
  for (const double noise_m : {0.001, 0.003, 0.008}) {
    double squares = 0;
    double noises_m = 0;
    for (int seed = 0; seed < tosses; ++seed) {
      toss(seed, {.noise_m = noise_m});
      const BallEstimate found = estimate();
      ASSERT_TRUE(found.found) << seed;
      Eigen::Matrix<double, 6, 1> error;
      error << found.ball.state.position_m - truth.position_m,
          found.ball.state.velocity_m_s - truth.velocity_m_s;
      squares += error.dot(found.covariance.llt().solve(error));
      noises_m += found.noise_m;
      EXPECT_LT(error_m(found), 2 * noise_m);
    }
    EXPECT_NEAR(squares / tosses, 5, 2) << noise_m;
    EXPECT_NEAR(noises_m / tosses, noise_m, 0.15 * noise_m);
  }
}

TEST_F(TrackedToss, OrderRepeatsAndABallAtRestChangeNothing) {
  toss(2);
  const BallEstimate plain = estimate();
  std::vector<TimedPosition> muddled;
  Random random(3);
  std::reverse(seen.begin(), seen.end());
  for (const TimedPosition& frame : seen) {
    muddled.insert(muddled.end(),
                   {frame,
                    frame,
                    {frame.time_s + 0.02, frame.position_m},
                    {frame.time_s - 0.1, launcher.place_m + 0.003 * random.normal3()},
                    {absent, Vec3::Ones()},
                    {frame.time_s, Vec3::Constant(unbounded)}});
  }
  seen = muddled;
  EXPECT_EQ(estimate().ball.state.position_m, plain.ball.state.position_m);
}

TEST_F(TrackedToss, GapsOtherBallsAndManyOutliersCostLittleAndNothingIsAllocated) {
  for (int seed = 0; seed < 20; ++seed) {
    toss(seed, {.outlier_share = 0.25});
    seen.erase(seen.begin() + 30, seen.begin() + 60);
    Random random(seed, 1);
    for (int frame = 0; frame < 100; ++frame) {
      const double time_s = 0.005 * frame;
      seen.push_back({time_s, Vec3(-0.2, -1, 0.02) + 0.003 * random.normal3()});
      seen.push_back({time_s, Vec3(0.1 + time_s, -1.5, 0.65) + 0.003 * random.normal3()});
    }
    const std::size_t before = allocations();
    const BallEstimate found = estimate();
    EXPECT_EQ(allocations(), before);
    ASSERT_TRUE(found.found) << seed;
    EXPECT_LT(error_m(found), 0.008) << seed;
  }
}

TEST_F(TrackedToss, AnotherUnitFrameOrClockLeavesThePlannedToss) {
  const BallState planned = reference_flight(ball, prior.start.state, std::vector{hit_s}).front();
  for (const auto& [scale, shift_m, late_s] :
       {std::tuple{1000.0, 0.0, 0.0}, {1.0, 0.06, 0.0}, {1.0, 0.0, 0.06}, {1.0, 0.0, -0.1}}) {
    toss(4);
    for (TimedPosition& position : seen) {
      position = {position.time_s + late_s, scale * position.position_m + Vec3(shift_m, 0, 0)};
    }
    const BallEstimate found = estimate();
    EXPECT_FALSE(found.found) << scale << " " << shift_m << " " << late_s;
    EXPECT_LT((found.ball.state.position_m - planned.position_m).norm(), 1e-6);
    EXPECT_GT(found.covariance(2, 2), 0.01 * 0.01);
  }
}

TEST(TrackedServeFlight, BothBouncesAreFoundThoughTheModelIsOff) {
  const BallState struck{{0.3, -1.45, 0.25}, {-0.7, 4.6, -1.2}, {100, 0, 80}};
  World real;
  real.table.restitution = 0.89;
  real.ball.magnus_kg *= 1.3;
  const Rollout truth = roll_serve(real, struck);
  const Rollout expected = roll_serve(World{}, struck);
  ASSERT_TRUE(truth.landing);
  ASSERT_GT((spot_of(truth.landing) - spot_of(expected.landing)).norm(), 0.03);
  Random random(5);
  std::vector<TimedPosition> seen;
  for (const PathPoint& point : sample_path(real, struck, 3, 0.005)) {
    seen.push_back({7 + point.time_s, tracked_position_m({}, point.state.position_m, random)});
  }
  const SeenServe bounces = find_bounces(World{}, seen, 7, expected, 0.003);
  EXPECT_LT((bounces.first_bounce_m - spot_of(truth.first_bounce)).norm(), 0.006);
  EXPECT_LT((bounces.landing_m - spot_of(truth.landing)).norm(), 0.006);

  std::erase_if(seen, [](const TimedPosition& one) { return one.position_m.y() > 0; });
  EXPECT_FALSE(find_bounces(World{}, seen, 7, expected, 0.003).landing_m.allFinite());
}

}  // namespace
}  // namespace ttserve
