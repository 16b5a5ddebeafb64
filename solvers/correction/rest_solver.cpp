#include "solvers/correction/rest_solver.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/stroke/retrace.hpp"

namespace ttserve {
namespace {

constexpr nlp::Tolerances flight_tolerances{.violation = 1e-4, .optimality = 1e-2};
constexpr int least_intervals_to_hit = 2;

/// Good form has had its say in the plan. A solve that is cut short, or drives that differ from one
/// motion to the next, leave an answer a little beyond a limit that binds. The referee would refuse
/// it.
PlanSetup with_reserves(PlanSetup setup) {
  constexpr double reserve_m = 0.0005;
  constexpr double usable_share = 0.997;
  setup.serve.goal_rows = true;
  setup.serve.form.reset();
  setup.serve.net_margin_m += reserve_m;
  setup.serve.edge_margin_m += reserve_m;
  setup.serve.max_racket_speed_m_s *= usable_share;
  if (setup.world.racket.grip) {
    *setup.world.racket.grip *= usable_share;
  }
  return setup;
}

}  // namespace

RestSolver::RestSolver(const PlanSetup& setup)
    : blade_radius_m_(setup.clearances.blade_radius_m),
      arm_(setup.robot),
      clearance_(arm_, combined::cell_for_any_toss(setup, setup.serve.hit_point_m.head<2>())),
      effort_(combined::gentle_effort(arm_)),
      problem_(arm_, with_reserves(setup), setup.serve.nodes),
      smoothed_(problem_, arm_.size()),
      solver_(arm_, *setup.arm, smoothed_) {
  solver_.keep_clear_of(clearance_);
  times_s_.reserve(motion_shape(setup).intervals + 1);
}

// The interval under way ends as soon as it may, which takes a node from the rest; where it is
// about to end anyway, the node is saved. The nodes after it move in proportion, so that the hit's
// is at the new touch.
bool RestSolver::lay_out(const Motion& running, double now_s, double touch_s) {
  constexpr double negligible_wait_share = 0.1;  // Of the time until the touch.
  const Eigen::VectorXd& old_s = running.time_s;
  const int hit = running.hit_node;
  const int last = running.intervals();
  const auto first =
      static_cast<int>(std::lower_bound(old_s.begin(), old_s.end(), now_s) - old_s.begin());
  if (hit - first < least_intervals_to_hit) {
    return false;
  }
  const bool waits = first == 0 || old_s[first] - now_s < negligible_wait_share * (touch_s - now_s);
  const double start_s =
      waits ? old_s[first]
            : std::min(std::max(now_s, old_s[first - 1] + controller_cycle_s), old_s[first]);
  if (!(touch_s > start_s + least_intervals_to_hit * controller_cycle_s &&
        touch_s < (old_s[hit] + old_s[last]) / 2)) {
    return false;
  }
  times_s_.clear();
  for (int node = first; node <= last; ++node) {
    const int far = node < hit ? first : last;
    times_s_.push_back(std::lerp(touch_s, node < hit ? start_s : old_s[last],
                                 (old_s[node] - old_s[hit]) / (old_s[far] - old_s[hit])));
  }
  solver_.space().lay_out(times_s_, hit - first, effort_);
  solver_.space().follow(running);
  return true;
}

std::string_view RestSolver::solve(const Plan& plan, const Request& aim, const Start& start,
                                   double outermost_share, int& iterations, Motion& motion) {
  const auto& [touch, commanded, reached] = start;
  const Mat3 last_link = link_frames(arm_, reached.q_rad).rotation[arm_.size() - 1];
  const double off_m = touch.off_centre_m.norm();
  const double outermost_m = outermost_share * blade_radius_m_;
  problem_.blade.touch_with(touch.back_face, last_link.transpose() * touch.off_centre_m *
                                                 (off_m > outermost_m ? outermost_m / off_m : 1));
  problem_.set_up_in_flight(aim, touch.ball);
  problem_.weights = correction_weights;
  smoothed_.set_up(commanded, reached,
                   racket_state(arm_, reached.q_rad, reached.dq_rad_s).position_m -
                       racket_state(arm_, commanded.q_rad, commanded.dq_rad_s).position_m);
  serve::Guess guess = serve::guess_of(plan.serve.plan);
  guess.stroke = touch.stroke;
  solver_.start(problem_.variables_of(commanded.q_rad, commanded.dq_rad_s, guess,
                                      touch.ball.position_m.z(), 0, 1));
  solver_.remember(plan.arm->plan.multipliers, trajectory::PathSolver::Memory::guards);
  const trajectory::PathSummary summary =
      solver_.solve({.tolerances = flight_tolerances, .max_iterations = iterations});
  iterations = summary.iterations;
  if (!solver_.can_run(summary)) {
    return summary.reason;
  }
  solver_.write(motion);
  return {};
}

}  // namespace ttserve
