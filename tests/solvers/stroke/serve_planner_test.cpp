#include "solvers/stroke/serve_planner.hpp"

#include <gmock/gmock.h>

#include "sim/input_error.hpp"
#include "solvers/stroke/transcriptions.hpp"
#include "tests/sim/every_air.hpp"
#include "tests/solvers/stroke/every_method.hpp"
#include "tests/solvers/stroke/serve_cases.hpp"
#include "tests/support/allocations.hpp"

namespace ttserve {
namespace {

using testing::Contains;
using testing::HasSubstr;

double rollout_cost(const ServeOptions& options, const ServeRequest& request,
                    const ServePlan& plan) {
  const Rollout flight = flight_of(request, plan);
  if (!plan.converged || !flight.valid() || !flight.first_bounce || !flight.landing) {
    return unbounded;
  }
  const Contact& bounce = *flight.first_bounce;
  const Vec3 spin_rps =
      (options.spin_at == SpinAt::racket ? bounce.before : bounce.after).spin_rad_s / rad_per_turn;
  const ServeWeights& weights = options.weights;
  return weights.racket_speed * plan.stroke.velocity_m_s.squaredNorm() +
         weights.spin * (spin_rps - request.target.spin_rps).squaredNorm() +
         weights.landing * (place_of(flight.landing) - request.target.landing_m).squaredNorm() +
         weights.time * flight.landing->time_s;
}

INSTANTIATE_TEST_SUITE_P(
    Serve, EveryMethod,
    testing::Combine(testing::Range<int>(0, std::ssize(serve::all_transcriptions())),
                     testing::Values(ServeSolver::sqp, ServeSolver::slsqp)));

TEST_P(EveryMethod, PlansWhatTheRolloutConfirms) {
  // Steps so fine that one bound serves the flat serves and the lobs that a local search may end
  // in.
  ServeOptions fine = options();
  fine.nodes = {8, 4, 4};
  fine.step_s = 0.05;
  ServePlanner planner({}, fine);
  for (const ServeRequest& request : {request_for({-0.4, 0.9}, {-20, 0, 0}),
                                      request_for({0.3, 0.5}, {20, 0, 10}), random_request(1)}) {
    const ServePlan plan = planner.plan(request);
    ASSERT_TRUE(plan.converged) << plan.reason;
    const Rollout flight = flight_of(request, plan);
    EXPECT_NEAR(rollout_cost(fine, request, plan), plan.cost, 1e-3 * plan.cost);
    EXPECT_LT((place_of(flight.landing) - plan.landing_m).norm(), 2e-4);
    EXPECT_LT((plan.landing_m - request.target.landing_m).norm(), 0.02);
    EXPECT_NEAR(plan.event_times_s[0], flight.first_bounce.value_or(Contact{}).time_s, 1e-4);
    EXPECT_NEAR(plan.event_times_s[2], flight.landing.value_or(Contact{}).time_s, 1e-4);
  }
}

TEST_P(EveryMethod, HitsItsTargetInEveryAir) {
  const ServeRequest request = request_for({-0.4, 0.9}, {-20, 0, 10});
  for (const Ball& ball : balls_in_every_air()) {
    const ServePlan plan = ServePlanner({ball}, options()).plan(request);
    const Rollout flight = roll_serve({ball}, strike({ball}, request.ball, plan.stroke));
    EXPECT_TRUE(plan.converged && flight.valid());
    EXPECT_LT((place_of(flight.landing) - request.target.landing_m).norm(), 0.01);
  }
}

TEST_P(EveryMethod, ReturnsASpinningBallInTheGivenTime) {
  ServeOptions returning = options();
  returning.return_stroke = {{0.5, -5, 1}, {25, 0, 5}, 0.55};
  const ServeRequest request =
      incoming_ball(*returning.return_stroke, request_for({-0.3, 0.9}, {-20, -5, 0}));
  const ServePlan plan = ServePlanner({}, returning).plan(request);
  ASSERT_TRUE(plan.converged) << plan.reason;
  const Rollout flight = roll_return({}, strike({}, request.ball, plan.stroke));
  EXPECT_TRUE(flight.valid());
  EXPECT_NEAR(flight.landing.value_or(Contact{}).time_s, 0.55, 1e-3);
  EXPECT_LT((place_of(flight.landing) - request.target.landing_m).norm(), 0.01);
  EXPECT_TRUE(std::isnan(plan.event_times_s[0]));
  EXPECT_GE(plan.stroke.normal.dot(plan.stroke.velocity_m_s), -1e-8);
}

TEST_P(EveryMethod, AnswersAlikeWhateverCameBefore) {
  const ServeRequest request = random_request(2);
  ServePlanner used({}, options());
  ServeRequest hopeless = random_request(3);
  hopeless.max_racket_speed_m_s = 0.01;
  hopeless.ball.velocity_m_s.setZero();
  EXPECT_FALSE(used.plan(hopeless).converged);
  const ServePlan first = ServePlanner({}, options()).plan(request);
  const ServePlan second = used.plan(request);
  EXPECT_EQ(first.stroke.normal, second.stroke.normal);
  EXPECT_EQ(first.stroke.velocity_m_s, second.stroke.velocity_m_s);
  EXPECT_EQ(first.iterations, second.iterations);
}

TEST(ServePlanner, KeepsEveryConstraintInTheRollout) {
  const ServeOptions options{.weights = {0.1, 1000, 0.1, 0}, .max_time_s = 1.2, .nodes = {8, 8, 8}};
  ServePlanner planner({}, options);
  for (int index = 0; index < 60; ++index) {
    SCOPED_TRACE(index);
    const ServeRequest request = random_request(index);
    const ServePlan plan = planner.plan(request);
    const Rollout flight = flight_of(request, plan);
    ASSERT_TRUE(plan.converged && flight.valid());
    const Vec3& normal = plan.stroke.normal;
    const Vec3 kick =
        strike({}, request.ball, plan.stroke).velocity_m_s - request.ball.velocity_m_s;
    EXPECT_NEAR(normal.norm(), 1, 1e-12);
    EXPECT_GE(normal.y(), -1e-8);
    EXPECT_GT(normal.dot(plan.stroke.velocity_m_s - request.ball.velocity_m_s), 0.049);
    EXPECT_LE(kick.cross(normal).norm(), 1.5 * kick.dot(normal) + 1e-7);
    EXPECT_LE(plan.stroke.velocity_m_s.cwiseAbs().maxCoeff(), 3);
    EXPECT_LE(flight.landing.value_or(Contact{}).time_s, 1.2001);
    EXPECT_LE(place_of(flight.first_bounce).y(), -0.1499);
    for (const Vec2& place : {place_of(flight.first_bounce), place_of(flight.landing)}) {
      EXPECT_LE((place.cwiseAbs() - Vec2(0.7425, 1.35)).maxCoeff(), 1e-4);
    }
  }
}

TEST(ServePlanner, KeepsASteepDropShotOffTheCord) {
  const ServeRequest request = request_for({0.2, 0.03}, {20, 0, 0});
  const ServePlan plan =
      ServePlanner({}, {.max_racket_speed_m_s = 10, .net_margin_m = 0.002}).plan(request);
  const Rollout flight = flight_of(request, plan);
  EXPECT_TRUE(plan.converged && flight.valid());
  EXPECT_GT(flight.net_clearance_m, 0.0004);
}

TEST(ServePlanner, ServesDoublesFromRightHalfToRightHalf) {
  const ServeRequest request = request_for({0.5, 0.9});
  ServePlanner planner({}, {.rules = Game::doubles});
  const ServePlan plan = planner.plan(request);
  const Rollout flight = flight_of(request, plan);
  EXPECT_GT(place_of(flight.first_bounce).x(), 0.019);
  EXPECT_NEAR(place_of(flight.landing).x(), -0.02, 1e-3);
  EXPECT_THAT(planner.limits(request, plan).at(0), HasSubstr("centre line: the landing"));
}

TEST(ServePlanner, WidensItsMarginsOnRequest) {
  ServeRequest request = request_for({-0.7, 0.1});
  request.margins = {.net_m = 0.08, .first_bounce_m = {0.1, 0.4}, .landing_m = {0.2, 0.3}};
  const Rollout flight = flight_of(request, ServePlanner({}, {}).plan(request));
  EXPECT_GT(flight.net_clearance_m, 0.07);
  EXPECT_LT(place_of(flight.first_bounce).y(), -0.399);
  EXPECT_LT((place_of(flight.landing) - Vec2(-0.5625, 0.3)).norm(), 1e-3);
}

TEST(ServePlanner, ConvergesOnTheCornerBetweenSlidingAndRolling) {
  // Topspin that is out of reach gains from table friction until the ball rolls, and no further.
  int on_corner = 0;
  for (const ServeSolver solver : {ServeSolver::sqp, ServeSolver::slsqp}) {
    ServePlanner planner({},
                         {.max_racket_speed_m_s = 10, .solver = solver, .search = Search::local});
    for (int step = 0; step < 20; ++step) {
      const ServeRequest request = request_for({0.3, 0.8 + 0.025 * step}, {-40, 0, 0});
      const ServePlan plan = planner.plan(request);
      ASSERT_TRUE(plan.converged) << step;
      const BallState ball = flight_of(request, plan).first_bounce.value_or(Contact{}).before;
      const Vec3 slip_m_s = ball.velocity_m_s - 0.02 * ball.spin_rad_s.cross(Vec3::UnitZ());
      const double loss =
          sliding_response(Table{}, -ball.velocity_m_s.z(), slip_m_s.head<2>().norm()).slip_loss;
      on_corner += std::abs(loss - 0.4) < 1e-4 ? 1 : 0;
    }
  }
  EXPECT_GT(on_corner, 0);
}

/// The best of many warm starts from random strokes.
double best_of_random_starts(ServeOptions options, const ServeRequest& request) {
  options.search = Search::local;
  ServePlanner planner({}, options);
  Random random(11);
  double best = unbounded;
  for (int start = 0; start < 25; ++start) {
    const Vec3 normal = (random.direction() + Vec3::UnitY()).normalized();
    const double speed_m_s = random.uniform(1, 4);
    const Vec3 velocity_m_s = normal * speed_m_s + random.normal3();
    const double bounce_s = random.uniform(0.05, 0.7);
    const ServePlan seed{.stroke = {normal, velocity_m_s},
                         .event_times_s = {bounce_s, bounce_s + 0.2, bounce_s + 0.5}};
    best = std::min(best, rollout_cost(options, request, planner.replan(request, seed)));
  }
  return best;
}

TEST(ServePlanner, GlobalSearchMatchesManyRandomStarts) {
  int global_misses = 0;
  for (int index = 0; index < 48; ++index) {
    const ServeOptions options{
        .spin_at = index % 4 < 2 ? SpinAt::first_bounce : SpinAt::racket,
        .weights = index % 3 == 0 ? ServeWeights{0.1, 1000, 0.1, 0} : ServeWeights{},
        .max_racket_speed_m_s = index < 24 ? 3.0 : 10.0};
    const ServeRequest request = random_request(index);
    const double best = best_of_random_starts(options, request);
    const double cost = rollout_cost(options, request, ServePlanner({}, options).plan(request));
    global_misses += cost <= 1.01 * best && std::isfinite(cost) ? 0 : 1;
  }
  EXPECT_LE(global_misses, 1);
}

TEST(ServePlanner, ListsDistinctValidAlternativesBestFirst) {
  const ServeOptions options{.max_racket_speed_m_s = 10};
  const ServeRequest request = request_for({-0.2, 0.2});
  ServePlanner planner({}, options);
  const std::vector<ServePlan> plans = planner.alternatives(request);
  ASSERT_GE(plans.size(), 3U);
  EXPECT_NEAR(plans[0].cost, planner.plan(request).cost, 1e-6);
  for (std::size_t k = 1; k < plans.size(); ++k) {
    EXPECT_GE(plans[k].cost, plans[k - 1].cost);
    EXPECT_GT((plans[k].stroke.velocity_m_s - plans[k - 1].stroke.velocity_m_s).norm(), 0.05);
    EXPECT_TRUE(flight_of(request, plans[k]).valid());
  }
}

TEST(ServePlanner, ReplansNearbyInFewerIterationsAndSurvivesABadStart) {
  ServePlanner planner({}, {.solver = ServeSolver::slsqp});
  ServeRequest request = request_for({-0.3, 0.7}, {-15, 0, 5});
  const ServePlan before = planner.plan(request);
  request.ball.position_m += Vec3(0.03, -0.03, 0.02);
  const ServePlan warm = planner.replan(request, before);
  const ServePlan cold = planner.plan(request);
  EXPECT_LT((place_of(flight_of(request, warm).landing) - request.target.landing_m).norm(), 5e-3);
  EXPECT_LT(warm.iterations, cold.iterations);
  EXPECT_EQ(planner.replan(request, {}).cost, cold.cost);
}

TEST(ServePlanner, AllocatesNothingWithItsOwnSolver) {
  for (const Transcription transcription :
       {Transcription::event_time_single, Transcription::event_time_multiple,
        Transcription::fixed_step_root}) {
    ServePlanner planner({}, {.transcription = transcription, .nodes = {2, 2, 2}});
    const std::size_t before = allocations();
    const ServePlan plan = planner.plan(random_request(4));
    const ServePlan again = planner.replan(random_request(5), plan);
    EXPECT_EQ(allocations(), before);
    EXPECT_TRUE(plan.converged && again.converged);
  }
}

TEST(ServePlanner, EitherSolverTakesEitherStart) {
  const ServeRequest request = request_for({-0.3, 0.7}, {-15, 0, 5});
  const auto stroke_from = [&](ServeSolver solver, std::optional<FirstGuess> start) {
    const ServeOptions options{.solver = solver, .search = Search::local, .start = start};
    const ServePlan plan = ServePlanner({}, options).plan(request);
    EXPECT_TRUE(plan.converged);
    return plan.stroke.velocity_m_s;
  };
  // Only the same start gives the same digits.
  EXPECT_EQ(stroke_from(ServeSolver::sqp, {}), stroke_from(ServeSolver::sqp, FirstGuess::aimed));
  EXPECT_NE(stroke_from(ServeSolver::sqp, {}), stroke_from(ServeSolver::sqp, FirstGuess::paper));
  EXPECT_EQ(stroke_from(ServeSolver::slsqp, {}),
            stroke_from(ServeSolver::slsqp, FirstGuess::paper));
  EXPECT_NE(stroke_from(ServeSolver::slsqp, {}),
            stroke_from(ServeSolver::slsqp, FirstGuess::aimed));
}

TEST(ServePlanner, LogsEveryIterationThatItCounts) {
  int logged = 0;
  double last_cost = absent;
  const ServePlan plan = ServePlanner({}, {.search = Search::local}, [&](const Iteration& step) {
                           ++logged;
                           last_cost = step.cost;
                         }).plan(request_for({0, 0.7}));
  EXPECT_EQ(logged, plan.iterations);
  EXPECT_EQ(last_cost, plan.cost);
}

std::vector<std::string> limits_of(const ServeOptions& options, const ServeRequest& request) {
  ServePlanner planner({}, options);
  return planner.limits(request, planner.plan(request));
}

TEST(ServeLimits, NameWhatPutsATargetOutOfReach) {
  EXPECT_THAT(limits_of({.max_racket_speed_m_s = 10}, request_for({0, 2})).at(0),
              HasSubstr("far end line"));
  EXPECT_THAT(limits_of({}, request_for({-1.2, 0.6})).at(0), HasSubstr("left side line"));
  EXPECT_THAT(limits_of({.max_racket_speed_m_s = 1.5}, request_for({0.4, 1.25})).at(0),
              HasSubstr("speed limit: 1.5 m/s"));
  EXPECT_THAT(limits_of({.spin_at = SpinAt::racket}, request_for({0.4, 0.6}, {0, 60, 0})),
              Contains(HasSubstr("spin's axis")));
  EXPECT_THAT(limits_of({.max_racket_speed_m_s = 10}, request_for({0.4, 0.9}, {40, 0, 0})),
              Contains(HasSubstr("table's friction")));
}

TEST(ServeLimits, ExplainWhyThereIsNoServeAtAll) {
  const ServeOptions slow{.max_racket_speed_m_s = 0.5};
  const ServePlan plan = ServePlanner({}, slow).plan(request_for({0, 0.7}));
  EXPECT_FALSE(plan.converged);
  EXPECT_THAT(std::string(plan.reason), HasSubstr("no stroke"));
  EXPECT_THAT(limits_of(slow, request_for({0, 0.7})), Contains(HasSubstr("speed limit: 0.5 m/s")));
  EXPECT_THAT(limits_of({.max_time_s = 0.1}, request_for({0, 0.7})),
              Contains(HasSubstr("no more than 0.1 s")));
}

TEST(ServePlanner, GivesAReasonForARequestThatMakesNoSense) {
  ServePlanner planner({}, {});
  EXPECT_THAT(std::string(planner.plan(request_for({absent, 1})).reason), HasSubstr("not finite"));
  ServeRequest request = request_for({0, 1});
  request.ball.position_m.z() = -0.1;
  EXPECT_THAT(std::string(planner.plan(request).reason), HasSubstr("below the table"));
  EXPECT_TRUE(planner.alternatives(request).empty());
}

TEST(ServePlanner, RefusesABadOptionByName) {
  const auto refuses = [](const char* words) {
    return testing::ThrowsMessage<InputError>(HasSubstr(words));
  };
  EXPECT_THAT([] { ServePlanner({}, {.nodes = {4, 0, 4}}); }, refuses("serve.nodes is 0"));
  EXPECT_THAT([] { ServePlanner({}, {.weights = {.spin = -1}}); }, refuses("weights.spin is -1"));
  EXPECT_THAT([] { ServePlanner({}, {.step_s = absent}); }, refuses("serve.step_s is nan"));
}

}  // namespace
}  // namespace ttserve
