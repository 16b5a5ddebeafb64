#include "solvers/correction/correction_trial.hpp"

#include <algorithm>

#include "sim/contact.hpp"
#include "solvers/timed.hpp"

namespace ttserve {

CorrectionTrial try_correction(const PlanSetup& setup, PlanReferee& referees, const Plan& plan,
                               Corrector& corrector, Random random) {
  const ReplanTrial& trial = *setup.replan;
  const TossScatter& scatter = trial.scatter;
  Referee& referee = referees.with(plan);
  const Launch told = launch_of(setup, plan);
  const Motion& motion = plan.arm->plan.motion;

  const Vec3 errors = random.normal3();
  const Vec3 direction(scatter.direction_rad * errors.x(), scatter.direction_rad * errors.y(), 1);
  const double speed_m_s = told.speed_m_s + scatter.speed_m_s * errors.z();
  const PathPoint launch{told.time_s + scatter.timing_s * random.normal(),
                         {referee.cell().launcher->place_m, speed_m_s * direction.normalized()}};
  const double now_s = motion.hit_time_s() - *trial.lead_s;
  const BallState real =
      flown(setup.world.ball, launch.state, std::max(now_s - launch.time_s, 0.0));
  // A ball that is still in the launcher tells nothing.
  MeasuredBall measured;
  if (now_s >= launch.time_s) {
    measured.position_m = real.position_m + scatter.measured_position_m * random.normal3();
    measured.velocity_m_s = real.velocity_m_s + scatter.measured_velocity_m_s * random.normal3();
  }

  double solve_time_s = 0;
  const Correction& correction = *timed(solve_time_s, [&] {
    return &corrector.correct(plan, now_s, measured, trial.max_iterations);
  });
  const Request request = asked_of(plan);
  const auto outcome_of = [&](const Motion& run) {
    return referee.outcome(referee.judge(request, run, told, launch, {.serve_limits = false}));
  };
  return {outcome_of(motion), outcome_of(correction.motion), correction.applied,
          correction.iterations, solve_time_s};
}

}  // namespace ttserve
