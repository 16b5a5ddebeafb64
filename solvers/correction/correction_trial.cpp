#include "solvers/correction/correction_trial.hpp"

#include <algorithm>

#include "calibration/tracked_ball.hpp"
#include "sim/contact.hpp"
#include "solvers/correction/looks.hpp"
#include "solvers/timed.hpp"

namespace ttserve {
namespace {

/// The motion after one look, `lead_s` before the hit.
Motion corrected_once(const PlanSetup& setup, const Plan& plan, const PathPoint& launch,
                      Corrector& corrector, Random& random, CorrectionTrial& result) {
  const ReplanTrial& trial = *setup.replan;
  const double now_s = plan.arm->plan.motion.hit_time_s() - *trial.lead_s;
  // A ball that is still in the launcher tells nothing.
  MeasuredBall measured;
  if (now_s >= launch.time_s) {
    const BallState real = flown(setup.world.ball, launch.state, now_s - launch.time_s);
    measured.position_m = real.position_m + trial.scatter.measured_position_m * random.normal3();
    measured.velocity_m_s =
        real.velocity_m_s + trial.scatter.measured_velocity_m_s * random.normal3();
  }
  const Correction& correction = *timed(result.solve_time_s, [&] {
    return &corrector.correct(plan, now_s, measured, trial.max_iterations);
  });
  result.applied = correction.applied;
  result.iterations = correction.iterations;
  return correction.motion;
}

/// The motion after every look until then. The time is that of the longest.
Motion corrected_by_tracker(const PlanSetup& setup, const Plan& plan, const FlightPrior& prior,
                            const PathPoint& launch, Corrector& corrector, Random& random,
                            CorrectionTrial& result) {
  const ReplanTrial& trial = *setup.replan;
  const TrackerModel& tracker = *trial.tracker;
  Motion running = plan.arm->plan.motion;
  const double hit_s = running.hit_time_s();
  const double last_s = hit_s - *trial.lead_s;
  BallEstimator estimator(setup.world.ball);
  estimator.expect(prior);
  const double frame_s = 1 / tracker.rate_hz;
  const double unseen_s = random.uniform(0, frame_s);
  PathPoint real{launch.time_s + unseen_s, flown(setup.world.ball, launch.state, unseen_s)};
  for (double now_s = prior.start.time_s; now_s < last_s;) {
    now_s = std::min(next_look_s(now_s, hit_s), last_s);
    while (real.time_s <= std::min(now_s - tracker.latency_s, hit_s - tracker.blind_s)) {
      estimator.add({real.time_s, tracked_position_m(tracker, real.state.position_m, random)});
      real = {real.time_s + frame_s, flown(setup.world.ball, real.state, frame_s)};
    }
    double look_s = 0;
    const Correction* correction = timed(look_s, [&]() -> const Correction* {
      const BallEstimate estimate = estimator.at(now_s);
      return is_evidence(estimate)
                 ? &corrector.correct(plan, running, now_s, measured_at(now_s, estimate),
                                      trial.max_iterations)
                 : nullptr;
    });
    result.solve_time_s = std::max(result.solve_time_s, look_s);
    if (correction != nullptr) {
      running = correction->motion;
      result.applied = result.applied || correction->applied;
      result.iterations += correction->iterations;
    }
  }
  return running;
}

}  // namespace

CorrectionTrial try_correction(const PlanSetup& setup, PlanReferee& referees, const Plan& plan,
                               Corrector& corrector, Random random) {
  const ReplanTrial& trial = *setup.replan;
  Referee& referee = referees.with(plan);
  const Launcher& launcher = *referee.cell().launcher;
  const Launch told = launch_of(setup, plan);
  const PathPoint launch = scattered_toss(launcher.place_m, told, trial.scatter, random);

  CorrectionTrial result{.solve_time_s = 0};
  const Motion corrected =
      trial.tracker ? corrected_by_tracker(
                          setup, plan, toss_prior(setup.world.ball, launcher, told, trial.scatter),
                          launch, corrector, random, result)
                    : corrected_once(setup, plan, launch, corrector, random, result);
  const Request request = asked_of(plan);
  const auto outcome_of = [&](const Motion& run) {
    return referee.outcome(referee.judge(request, run, told, launch, {.serve_limits = false}));
  };
  result.uncorrected = outcome_of(plan.arm->plan.motion);
  result.corrected = outcome_of(corrected);
  return result;
}

}  // namespace ttserve
