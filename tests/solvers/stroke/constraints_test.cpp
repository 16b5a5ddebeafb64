#include <gmock/gmock.h>

#include <algorithm>

#include "judge/referee.hpp"
#include "judge/validation.hpp"
#include "sim/input_error.hpp"
#include "solvers/stroke/limit_words.hpp"
#include "solvers/stroke/transcriptions.hpp"
#include "tests/sim/every_air.hpp"
#include "tests/solvers/stroke/every_method.hpp"
#include "tests/solvers/stroke/serve_cases.hpp"

namespace ttserve {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// From the path's last flight, sampled every millisecond.
double sampled_peak_m(const World& world, const BallState& leaving) {
  double peak_m = 0;
  for (const PathPoint& point : sample_path(world, leaving, 1, 1e-3)) {
    peak_m = std::max(peak_m, point.state.position_m.z());
  }
  return peak_m;
}

double peak_of(const Rollout& flight) {
  return sampled_peak_m({}, flight.first_bounce.value_or(Contact{}).after);
}

const ServeRequest heavy_topspin = request_for({0.3, 0.8}, {-40, 0, 0});

TEST_P(EveryMethod, KeepsTheBallLowOnRequest) {
  ServeOptions low = options();
  ASSERT_GT(peak_of(flight_of(heavy_topspin, ServePlanner({}, low).plan(heavy_topspin))), 0.25);
  low.max_height_m = 0.22;
  ServePlanner planner({}, low);
  const ServePlan plan = planner.plan(heavy_topspin);
  const Rollout flight = flight_of(heavy_topspin, plan);
  ASSERT_TRUE(plan.converged && flight.valid()) << plan.reason;
  EXPECT_LE(peak_of(flight), 0.22);
  EXPECT_GT(peak_of(flight), 0.218);
  EXPECT_THAT(planner.limits(heavy_topspin, plan), Contains(HasSubstr("no more than 22 cm above")));
}

TEST_P(EveryMethod, PassesCloseToTheNetOnRequest) {
  const ServeRequest& request = heavy_topspin;
  ServeOptions close = options();
  ASSERT_GT(flight_of(request, ServePlanner({}, close).plan(request)).net_clearance_m, 0.04);
  close.start = FirstGuess::aimed;
  close.max_net_clearance_m = 0.02;
  ServePlanner planner({}, close);
  const ServePlan plan = planner.plan(request);
  const Rollout flight = flight_of(request, plan);
  ASSERT_TRUE(plan.converged && flight.valid()) << plan.reason;
  EXPECT_LE(flight.net_clearance_m, 0.02);
  EXPECT_GT(flight.net_clearance_m, 0.018);
  EXPECT_THAT(planner.limits(request, plan), Contains(HasSubstr("net by no more than 2 cm")));
}

TEST(ServeConstraints, TheHeightOfAReturnIsThatOfItsWholeFlight) {
  ServeOptions options{.return_stroke = ReturnOptions{.flight_time_s = 0.6}};
  const ServeRequest request = incoming_ball(*options.return_stroke, request_for({0, 0.9}));
  const auto peak_m = [&] {
    const ServePlan plan = ServePlanner({}, options).plan(request);
    return plan.converged ? sampled_peak_m({}, strike({}, request.ball, plan.stroke)) : absent;
  };
  const double free_m = peak_m();
  options.max_height_m = free_m - 0.01;
  EXPECT_NEAR(peak_m(), free_m - 0.011, 1e-3);
}

TEST(ServeConstraints, TheOptimisersPeakIsTheRealOneInEveryAir) {
  for (const Ball& ball : balls_in_every_air()) {
    for (const double spin_rad_s : {-500.0, 0.0, 400.0}) {
      for (const double climb_m_s : {-1.0, 0.3, 2.0, 5.0}) {
        const BallState start{{0, 0, 0.3}, {0.5, 6, climb_m_s}, {spin_rad_s, 0, 50}};
        EXPECT_NEAR(serve::fly_to_peak(ball, serve::as_constant(start)).position_m.z().value,
                    sampled_peak_m({ball}, start), 2e-4)
            << spin_rad_s << " rad/s, " << climb_m_s << " m/s";
      }
    }
  }
}

TEST(ServeConstraints, AHeightBelowTheNetIsAReasonThatNamesBoth) {
  ServePlanner planner({}, {.max_height_m = 0.15});
  const ServePlan plan = planner.plan(heavy_topspin);
  EXPECT_FALSE(plan.converged);
  EXPECT_THAT(planner.limits(heavy_topspin, plan), Contains(HasSubstr("15 cm above")));
}

TEST(ServeConstraints, EveryInequalityHasItsWords) {
  const auto problem = serve::transcribe({}, {.max_height_m = 1, .max_net_clearance_m = 1});
  problem->pose(heavy_topspin);
  std::vector<int> ids{serve::row::contact_branch};
  for (const serve::Limit& limit : serve::all_limits(*problem)) {
    ids.push_back(limit.id);
  }
  for (int row = problem->shape.first_inequality(); row < problem->shape.first_equality(); ++row) {
    EXPECT_EQ(std::count(ids.begin(), ids.end(), row), 1) << "row " << row;
  }
}

TEST(ServeConstraints, BadBoundsAndTranscriptionsAreRefusedByName) {
  const auto refuses = [](const ServeOptions& options, const char* words) {
    EXPECT_THAT([&] { ServePlanner({}, options); },
                testing::ThrowsMessage<InputError>(HasSubstr(words)));
  };
  refuses({.max_height_m = -1}, "serve.max_height_m is -1");
  refuses({.max_net_clearance_m = absent}, "serve.max_net_clearance_m is nan");
  refuses({.other_limits = {{"max_hieght_m", 1}}}, "max_hieght_m");
  refuses({.transcription = static_cast<Transcription>(99)}, "serve.transcription");
}

/// A valid stroke, judged again under limits just short of what it needs, and just beyond.
TEST(ServeConstraints, TheValidatorHoldsAStrokeToEachLimit) {
  const Stroke stroke = ServePlanner({}, {}).plan(heavy_topspin).stroke;
  const Vec3& hit_m = heavy_topspin.ball.position_m;
  const Rollout flight = flight_of(heavy_topspin, {.stroke = stroke});
  const Vec3 kick = strike({}, heavy_topspin.ball, stroke).velocity_m_s;
  const auto check = [&](const char* name, double needed, const auto& set_limit) {
    PlanSetup setup;
    set_limit(setup, 1.03 * needed);
    EXPECT_TRUE(judge_stroke(setup, hit_m, stroke, heavy_topspin.target).valid) << name;
    set_limit(setup, 0.97 * needed);
    const Outcome outcome = judge_stroke(setup, hit_m, stroke, heavy_topspin.target);
    EXPECT_FALSE(outcome.valid || outcome.met);
    EXPECT_THAT(outcome.reason, HasSubstr(name));
    // What a racket really did is judged by its ball alone.
    EXPECT_TRUE(Referee(cell_of(setup))
                    .judge(heavy_topspin.target, stroke, heavy_topspin.ball, Scrutiny::of_ball())
                    .valid());
  };
  check("grip", kick.cross(stroke.normal).norm() / kick.dot(stroke.normal),
        [](PlanSetup& setup, double limit) { setup.world.racket.grip = limit; });
  check("max_racket_speed_m_s", stroke.velocity_m_s.cwiseAbs().maxCoeff(),
        [](PlanSetup& setup, double limit) { setup.serve.max_racket_speed_m_s = limit; });
  check("max_time_s", flight.landing.value_or(Contact{}).time_s,
        [](PlanSetup& setup, double limit) { setup.serve.max_time_s = limit; });
  check("max_height_m", peak_of(flight),
        [](PlanSetup& setup, double limit) { setup.serve.max_height_m = limit; });
  check("max_net_clearance_m", flight.net_clearance_m,
        [](PlanSetup& setup, double limit) { setup.serve.max_net_clearance_m = limit; });

  PlanSetup unlimited;
  unlimited.serve.max_racket_speed_m_s = unbounded;
  unlimited.world.racket.grip.reset();
  EXPECT_TRUE(judge_stroke(unlimited, hit_m, stroke, heavy_topspin.target).valid);
}

}  // namespace
}  // namespace ttserve
