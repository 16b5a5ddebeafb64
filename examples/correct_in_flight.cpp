// A control loop that corrects a serve in flight. Its camera is a stand-in, which sees a toss that
// is 1 cm aside and 5 ms late, with 3 mm of noise and some outliers.

#include <cstdio>

#include "calibration/tracked_ball.hpp"
#include "scenarios/scenario.hpp"
#include "sim/input_error.hpp"
#include "solvers/corrector.hpp"
#include "solvers/planner.hpp"

namespace {

constexpr double cycle_s = 0.004;

ttserve::Vec3 camera(const ttserve::TossFlight& toss, double from_hit_s) {
  static ttserve::Random noise(1);
  const ttserve::Vec3 ball_m = toss.at(from_hit_s - 0.005).position_m + ttserve::Vec3(0, 0.01, 0);
  return ttserve::tracked_position_m({}, ball_m, noise);
}

void send_to_robot(const ttserve::JointState& /*command*/) {}

int serve_with_correction(const ttserve::PlanSetup& setup) {
  // Planning and construction allocate, so they come before the loop.
  const ttserve::Plan plan =
      ttserve::Planner(setup).plan({.landing_m = {0.3, 0.9}, .spin_rps = {0, 0, 25}});
  if (!plan.valid() || !plan.arm) {
    std::printf("there is no motion to run\n");
    return 1;
  }
  ttserve::Corrector corrector(setup);
  ttserve::BallEstimator estimator(setup.world.ball);
  estimator.expect(ttserve::toss_prior(setup.world.ball, ttserve::launcher_of(setup),
                                       ttserve::launch_of(setup, plan), {}));
  const ttserve::TossFlight toss(setup.world.ball, ttserve::as_planned(setup, plan).toss,
                                 plan.hit_point_m);
  const ttserve::Motion* running = &plan.arm->plan.motion;
  const double hit_s = running->hit_time_s();
  const int correcting_cycle = static_cast<int>((hit_s - 0.15) / cycle_s);

  const ttserve::Correction* correction = nullptr;
  for (int cycle = 0; cycle * cycle_s <= running->duration_s(); ++cycle) {
    const double now_s = cycle * cycle_s;
    send_to_robot(running->at(now_s));
    estimator.add({now_s, camera(toss, now_s - hit_s)});
    if (cycle == correcting_cycle) {
      const ttserve::BallEstimate seen = estimator.at(now_s);
      const ttserve::BallState& ball = seen.ball.state;
      correction = &corrector.correct(plan, *running, now_s,
                                      {ball.position_m, ball.velocity_m_s, 0, seen.covariance});
      running = &correction->motion;  // The plan's own, if nothing better was found.
    }
  }
  if (correction == nullptr || !correction->applied) {
    std::printf("the plan stood\n");
    return 1;
  }
  std::printf("corrected: lands %.1f mm from the target, in place of %.1f mm\n",
              1e3 * (correction->landing_m - plan.target.landing_m).norm(),
              1e3 * (correction->uncorrected_landing_m - plan.target.landing_m).norm());
  return 0;
}

}  // namespace

int main() {
  try {
    return serve_with_correction(
        ttserve::load_scenario("shipped:match", {"toss.min_time_s=0.6"}).methods.front().setup);
  } catch (const ttserve::InputError& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
