#include "judge/monte_carlo.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "judge/disturbance.hpp"
#include "judge/referee.hpp"
#include "judge/risk.hpp"
#include "sim/ball/impact.hpp"
#include "sim/input_error.hpp"
#include "solvers/stroke/robust_search.hpp"
#include "task/setup.hpp"

namespace ttserve {
namespace {

constexpr Scatter no_scatter{0, 0, 0, 0, 0, 0};

NominalServe serve_to(const Vec2& landing_m, double topspin_rps = 0, double fall_m = 0) {
  NominalServe serve;
  serve.request.ball = TossFlight({}, {.fall_m = fall_m}, serve.options.hit_point_m).at(0);
  serve.request.target = {landing_m, {-topspin_rps, 0, 0}};
  return serve;
}

ServePlan nominal_plan(const NominalServe& serve) {
  return ServePlanner(serve.world, serve.options).plan(serve.request);
}

Scatter only(double Scatter::*source, double sigma) {
  Scatter scatter = no_scatter;
  scatter.*source = sigma;
  return scatter;
}

double probability_of(const NominalServe& serve, const ServePlan& plan, RobustnessOptions options) {
  options.samples = 2000;
  return assess_robustness(serve, plan.stroke, options, 0).valid_probability;
}

TEST(Disturbance, LateRacketMeetsAFallingBallLowerAndOffCentre) {
  // Without air or gravity: a racket moves along y at 2 m/s, and the ball falls at 3 m/s.
  NominalServe serve{.world = {.ball = {.gravity_m_s2 = 0, .drag_kg_m = 0}},
                     .request = {.ball = {{0, -1.5, 0.3}, {0, 0, -3}}}};
  const Stroke stroke{Vec3::UnitY(), {0, 2, 0}};
  const Disturbance late = Disturbance::Unit(source_starts[1]);
  const DisturbedServe hit = disturb(serve, stroke, only(&Scatter::timing_s, 0.01), late);
  EXPECT_LT((hit.off_centre_m - Vec3(0, 0, -0.03)).norm(), 1e-12);
  EXPECT_TRUE(hit.on_blade);
  const BallState struck = strike(serve.world, {{0, -1.5, 0.27}, {0, 0, -3}}, stroke);
  EXPECT_LT(
      (spot_of(hit.rollout.first_bounce) - spot_of(roll_serve(serve.world, struck).first_bounce))
          .norm(),
      1e-9);
  EXPECT_FALSE(disturb(serve, stroke, only(&Scatter::timing_s, 0.03), late).on_blade);
}

TEST(Disturbance, ABallSlidesOnARubberWithoutTheGrip) {
  // Without air: a level racket rises at 1 m/s, and brushes along y at 4 m/s.
  const NominalServe serve{
      .world = {.ball = {.drag_kg_m = 0, .magnus_kg = 0}, .racket = {0.5, 0, 1e-3, 0, 0.2}},
      .request = {.ball = {{0, -1.5, 0.3}}}};
  const Rollout rollout =
      disturb(serve, {Vec3::UnitZ(), {0, 4, 1}}, no_scatter, Disturbance::Zero()).rollout;
  ASSERT_TRUE(rollout.first_bounce);
  EXPECT_NEAR(rollout.first_bounce.value_or(Contact{}).before.velocity_m_s.y(), 0.2 * 1.5, 1e-9);
}

TEST(Referee, NamesTheGripOfAStrokeThatSlides) {
  const NominalServe serve = serve_to({0, 0.8}, 25, 0.1);
  const Stroke stroke = nominal_plan(serve).stroke;
  const Vec3 kick =
      strike({}, serve.request.ball, stroke).velocity_m_s - serve.request.ball.velocity_m_s;
  const double needed = kick.cross(stroke.normal).norm() / kick.dot(stroke.normal);
  // The ball that slides a little is still a serve, and the one that slides much is none.
  for (const double share : {1.0, 0.99, 0.1}) {
    Referee referee(cell_of(PlanSetup{.world = {.racket = {.grip = share * needed}}}));
    const Ruling ruling = referee.judge(serve.request.target, stroke, serve.request.ball);
    EXPECT_EQ(ruling.valid(), share == 1);
    if (share < 1) {
      ASSERT_FALSE(ruling.broken.empty());
      EXPECT_NE(referee.describe(*ruling.broken.begin()).find("grip"), std::string::npos);
    }
  }
}

TEST(Disturbance, RacketThatMovesAwayMisses) {
  const Stroke away{Vec3::UnitY(), {0, -1, 0}};
  const Robustness robustness = assess_robustness(serve_to({0, 0.7}), away, {}, 0);
  EXPECT_EQ(robustness.valid_probability, 0);
  EXPECT_EQ(robustness.miss_probability, 1);
  EXPECT_TRUE(robustness.ellipse_axes_m.hasNaN());
}

TEST(Robustness, WithoutScatterAValidServeIsCertain) {
  const NominalServe serve = serve_to({-0.3, 0.8}, 20, 0.1);
  const Robustness robustness =
      assess_robustness(serve, nominal_plan(serve).stroke, {no_scatter, 20}, 0);
  EXPECT_EQ(robustness.valid_probability, 1);
  EXPECT_EQ(robustness.ellipse_axes_m, Vec2::Zero());
  EXPECT_EQ(robustness.spread_m, (std::array<double, 6>{}));
}

TEST(Robustness, MissesFollowRayleighsLaw) {
  // A racket that moves along its normal meets a misplaced ball off centre by just that error.
  const Stroke push{Vec3::UnitY(), {0, 3, 0}};
  const Robustness robustness = assess_robustness(
      serve_to({0, 0.7}), push, {only(&Scatter::racket_position_m, 0.05), 4000}, 0);
  EXPECT_NEAR(robustness.miss_probability, std::exp(-0.08 * 0.08 / (2 * 0.05 * 0.05)), 0.025);
}

TEST(Robustness, EllipseIsThatOfTheLandingsDerivatives) {
  const NominalServe serve = serve_to({-0.5, 0.8});
  const Stroke stroke = nominal_plan(serve).stroke;
  const auto landing_m = [&](const Vec3& change_m_s) {
    const Stroke changed{stroke.normal, stroke.velocity_m_s + change_m_s};
    return spot_of(roll_serve({}, strike({}, serve.request.ball, changed)).landing);
  };
  Eigen::Matrix2d covariance_m2 = Eigen::Matrix2d::Zero();
  for (int axis = 0; axis < 3; ++axis) {
    const Vec2 shift_m = landing_m(0.002 * Vec3::Unit(axis)) - landing_m(Vec3::Zero());
    covariance_m2 += shift_m * shift_m.transpose();
  }
  const Robustness robustness =
      assess_robustness(serve, stroke, {only(&Scatter::racket_velocity_m_s, 0.002), 4000}, 0);
  const Eigen::Matrix2d axes_m =
      Eigen::Rotation2Dd(robustness.ellipse_angle_rad).toRotationMatrix() *
      robustness.ellipse_axes_m.asDiagonal();
  EXPECT_TRUE((axes_m * axes_m.transpose()).isApprox(covariance_m2, 0.08));
  EXPECT_GT(robustness.ellipse_axes_m[0], robustness.ellipse_axes_m[1]);
  EXPECT_NEAR(robustness.spread_m[4] / std::sqrt(covariance_m2.trace()), 1, 0.01);
}

TEST(Robustness, EachSourceShowsUnderItsOwnName) {
  const NominalServe serve = serve_to({-0.3, 0.8}, 20, 0.1);
  const Stroke stroke = nominal_plan(serve).stroke;
  const std::array sources{&Scatter::toss_position_m,     &Scatter::timing_s,
                           &Scatter::racket_position_m,   &Scatter::racket_tilt_rad,
                           &Scatter::racket_velocity_m_s, &Scatter::constants_fraction};
  for (std::size_t i = 0; i < sources.size(); ++i) {
    const Robustness robustness =
        assess_robustness(serve, stroke, {only(sources[i], 0.002), 500}, 0);
    for (std::size_t j = 0; j < sources.size(); ++j) {
      EXPECT_NEAR(robustness.spread_m[j] / robustness.ellipse_axes_m.norm(), i == j ? 1 : 0, 0.1)
          << error_sources[i] << " in " << error_sources[j];
    }
  }
}

TEST(Robustness, SeedAndStreamFixTheSamples) {
  const NominalServe serve = serve_to({-0.3, 0.8});
  const Stroke stroke = nominal_plan(serve).stroke;
  const auto axes_m = [&](std::uint64_t seed, std::uint64_t stream) {
    return assess_robustness(serve, stroke, {.samples = 20, .seed = seed}, stream).ellipse_axes_m;
  };
  EXPECT_EQ(axes_m(1, 5), axes_m(1, 5));
  EXPECT_NE(axes_m(1, 5), axes_m(2, 5));
  EXPECT_NE(axes_m(1, 5), axes_m(1, 6));
}

TEST(Risk, AgreesWithMonteCarloAtTheNetTheLinesAndTheRim) {
  const Scatter clumsy{.timing_s = 0.035};
  for (const auto& [serve, scatter] : {std::pair{serve_to({0, 0.05}), Scatter{}},
                                       std::pair{serve_to({-0.74, 1.35}, 20, 0.1), Scatter{}},
                                       std::pair{serve_to({0, 0.7}, 30, 0.5), clumsy}}) {
    const ServePlan plan = nominal_plan(serve);
    const double sampled = probability_of(serve, plan, {scatter});
    EXPECT_LT(sampled, 0.9);
    EXPECT_NEAR(linear_risk(serve, plan.stroke, scatter).valid_probability(), sampled, 0.12);
  }
  EXPECT_NEAR(deviations_at_risk(0.025), 1.959964, 1e-6);
}

TEST(RobustPlan, ReachesItsTargetProbabilityAndNoMore) {
  for (const NominalServe& serve : {serve_to({0, 0.05}), serve_to({-0.74, 1.35}, 20, 0.1)}) {
    double last_cost = nominal_plan(serve).cost;
    for (const double target : {0.9, 0.99}) {
      const RobustnessOptions options{.target_probability = target};
      const ServePlan plan = plan_robustly(serve, options);
      ASSERT_TRUE(plan.converged);
      EXPECT_NEAR(probability_of(serve, plan, options), target, 0.01 + 0.3 * (1 - target));
      EXPECT_GT(plan.cost, last_cost);
      last_cost = plan.cost;
    }
  }
}

TEST(RobustPlan, LeavesASafeServeAlone) {
  const NominalServe serve = serve_to({0, 0.7});
  EXPECT_NEAR(plan_robustly(serve, {only(&Scatter::timing_s, 1e-4)}).cost, nominal_plan(serve).cost,
              1e-6);
}

TEST(RobustPlan, KeepsClearOfTheCentreLineInDoubles) {
  NominalServe serve = serve_to({0, 0.8}, 0, 0.1);
  serve.options.rules = Game::doubles;
  const RobustnessOptions options{.scatter = {.racket_velocity_m_s = 0.05}};
  EXPECT_LT(probability_of(serve, nominal_plan(serve), options), 0.85);
  EXPECT_GT(probability_of(serve, plan_robustly(serve, options), options), 0.92);
}

TEST(RobustPlan, PlansAReturn) {
  NominalServe serve = serve_to({0, 1.35});
  serve.options.return_stroke = ReturnOptions{};
  serve.request.ball.velocity_m_s = {0, -4, 0};
  EXPECT_LT(probability_of(serve, nominal_plan(serve), {}), 0.85);
  EXPECT_GT(probability_of(serve, plan_robustly(serve, {}), {}), 0.92);
}

TEST(RobustPlan, GivesTheReasonWhereThereIsNoServe) {
  NominalServe serve = serve_to({0, 0.7});
  serve.options.max_racket_speed_m_s = 0.2;
  const ServePlan plan = plan_robustly(serve, {});
  EXPECT_FALSE(plan.converged);
  EXPECT_FALSE(plan.reason.empty());
  EXPECT_THROW(plan_robustly(serve, {.target_probability = 1}), InputError);
}

}  // namespace
}  // namespace ttserve
