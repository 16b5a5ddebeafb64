#include "solvers/combined/combined_planner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "judge/risk.hpp"
#include "solvers/combined/binding_limits.hpp"
#include "solvers/combined/search_tuning.hpp"
#include "solvers/stroke/family_search.hpp"
#include "solvers/stroke/retrace.hpp"

namespace ttserve::combined {
namespace {

using Grid = CombinedSolver::Grid;

/// The margins from the lines that move a landing by most of its tolerance, but no more.
Vec2 widest_landing_margin(const PlanSetup& setup, const Vec2& landing_m) {
  constexpr double share_per_axis = 0.65;
  const Table& table = setup.world.table;
  const double aside_m = std::abs(landing_m.x());
  const double to_centre_m = setup.serve.rules == Game::doubles ? aside_m : unbounded;
  const Vec2 to_lines_m(std::min(table.width_m / 2 - aside_m, to_centre_m),
                        std::min(table.length_m / 2 - landing_m.y(), landing_m.y()));
  return to_lines_m.array() + share_per_axis * setup.serve.tolerance.landing_m;
}

}  // namespace

CombinedPlanner::CombinedPlanner(const ArmModel& arm, const PlanSetup& setup, IterationLog log)
    : arm_(arm),
      setup_(setup),
      log_(std::move(log)),
      referee_(setup),
      open_tosses_(toss_choice_of(setup)),
      search_(arm, setup, log_, budget_),
      fine_(arm, setup, Grid::fine, log_) {
  fine_.budget = &budget_;
}

void CombinedPlanner::set_up(const Request& request, const TossChoice& tosses) {
  budget_ = Budget(setup_.serve.budget);
  request_ = request;
  tosses_ = tosses;
  if (clearance_) {
    clearance_->move_launcher(
        {tosses.place_m.x(), tosses.place_m.y(), setup_.toss.launch_height_m});
  } else {
    clearance_.emplace(arm_, cell_for_any_toss(setup_, tosses.place_m));
  }
  fine_.set_up(request, tosses, {}, *clearance_);
  fine_.waited_s = 0;
  search_.set_up(request_, tosses, *clearance_);
  finished_.clear();
}

std::optional<Candidate> CombinedPlanner::keep_finished(Candidate candidate, Grid came_from) {
  Finished done = finish(std::move(candidate), came_from);
  if (!done.plan.arm.converged) {
    return std::nullopt;
  }
  const auto rank = [](const Finished& one) { return one.candidate.rank(); };
  const auto place = std::ranges::upper_bound(finished_, rank(done), {}, rank);
  return finished_.insert(place, std::move(done))->candidate;
}

CombinedSearch::Finish CombinedPlanner::finisher() {
  return [this](Candidate refined) { return keep_finished(std::move(refined), Grid::coarse); };
}

CombinedPlanner::Finished CombinedPlanner::finish(Candidate candidate, Grid came_from) {
  fine_.solve(candidate, came_from);
  if (!candidate.summary.fit && candidate.summary.status == nlp::Status::stalled) {
    // A fresh start from the same point, without the guards that no longer bind, often goes on.
    fine_.solve(candidate, Grid::fine);
  }
  fine_.adjust(candidate);
  return conclude(std::move(candidate));
}

/// The plan of the fine level's last solve. It has converged only if the real blade makes it a
/// serve.
CombinedPlanner::Finished CombinedPlanner::conclude(Candidate candidate) {
  const CombinedProblem& problem = fine_.problem();
  const serve::Guess guess = problem.guess();
  const Vec3& phases_s = guess.durations_s;
  CombinedPlan plan{{.stroke = guess.stroke,
                     .converged = true,
                     .landing_m = problem.landing_m(),
                     .event_times_s = {phases_s[0], phases_s[0] + phases_s[1], phases_s.sum()}},
                    {candidate.motion, candidate.summary.fit, candidate.summary.reason, 0,
                     candidate.gentleness_cost, candidate.multipliers},
                    problem.hit_point_m()};
  if (plan.arm.converged) {
    plan.hit_point_m.z() =
        std::clamp(plan.hit_point_m.z(), tosses_.hit_height_m.lowest, tosses_.hit_height_m.highest);
    plan.apex_m = std::clamp(plan.hit_point_m.z() + problem.fall_m(), tosses_.apex_m.lowest,
                             tosses_.apex_m.highest);
    const Plan hit = placed(plan);
    Referee& referee = referee_.with(hit);
    const Ruling played =
        referee.judge(request_, plan.arm.motion,
                      launch_of(setup_, hit, plan.arm.motion.hit_time_s()), Scrutiny::of_ball());
    plan.serve.cost = referee.outcome(played).cost;
    plan.arm.converged =
        played.valid() &&
        referee.judge(request_, plan.serve.stroke, ball_at_hit(setup_, hit), {.figures = false})
            .valid();
    const bool obstructed = !played.broken.empty();
    plan.arm.reason = obstructed
                          ? "no serve was found whose toss and flight keep clear of the obstacles"
                      : plan.arm.converged ? ""
                                           : "no motion was found whose blade makes a valid serve";
  }
  if (!plan.arm.converged) {
    search_.arm_reason = plan.arm.reason;
  }
  return {std::move(candidate), std::move(plan)};
}

Plan CombinedPlanner::placed(const CombinedPlan& plan) const {
  return {.target = request_.target(),
          .hit_point_m = plan.hit_point_m,
          .apex_m = plan.apex_m,
          .goals = request_.goals};
}

// Margins of some standard deviations, and a stroke that is less easily upset, until the risk is
// what was allowed. A serve that meets its request is not given up for one that does not.
double CombinedPlanner::make_robust(Finished& finished) {
  constexpr int max_rounds = 6;
  constexpr double robust_sensitivity = 10;
  constexpr double more_deviations = 0.25;
  const RobustnessOptions& options = *setup_.robustness;
  const auto risk_of = [&](const CombinedPlan& plan) {
    return linear_risk(referee_.nominal(placed(plan), &plan.arm.motion), plan.serve.stroke,
                       options.scatter);
  };
  Risk risk = risk_of(finished.plan);
  double best = risk.valid_probability();
  double deviations = deviations_at_risk(1 - options.target_probability);
  double reached = 0;
  const double most_miss = std::max(1.0, 2 * finished.candidate.miss.worst() - 1);
  Candidate current = finished.candidate;
  current.weights.sensitivity = robust_sensitivity;
  const Vec2 widest_landing_margin_m = widest_landing_margin(setup_, finished.plan.serve.landing_m);
  for (int round = 0; round < max_rounds && best < options.target_probability; ++round) {
    const ServeMargins& unit = risk.deviations;
    fine_.set_up(request_, tosses_,
                 {deviations * unit.net_m, deviations * unit.first_bounce_m,
                  (deviations * unit.landing_m).cwiseMin(widest_landing_margin_m)},
                 *clearance_);
    Finished next = finish(current, Grid::fine);
    const bool keeps_request = next.candidate.miss.worst() <= most_miss;
    if (!next.plan.arm.converged || !keeps_request) {
      deviations = (reached + deviations) / 2;
      continue;
    }
    current = next.candidate;
    risk = risk_of(next.plan);
    reached = deviations;
    deviations += more_deviations;
    if (risk.valid_probability() > best) {
      best = risk.valid_probability();
      finished = std::move(next);
    }
  }
  fine_.set_up(request_, tosses_, {}, *clearance_);
  return best;
}

// A serve at the arm's limits has no room for margins. Another that is as near may have.
void CombinedPlanner::put_most_robust_first() {
  constexpr std::size_t most_tried = 3;
  double best = make_robust(finished_.front());
  if (best >= setup_.robustness->target_probability || !finished_.front().candidate.miss.is_met()) {
    return;
  }
  add_others();
  for (std::size_t index = 1; index < std::min(finished_.size(), most_tried); ++index) {
    Finished& other = finished_[index];
    if (const double probability = other.candidate.miss.is_met() ? make_robust(other) : 0;
        probability > best) {
      best = probability;
      std::swap(finished_.front(), other);
    }
  }
}

void CombinedPlanner::add_others() {
  std::vector<Finished> first = std::exchange(finished_, {});
  search_.find_others(finisher());
  finished_.insert(finished_.begin(), std::make_move_iterator(first.begin()),
                   std::make_move_iterator(first.end()));
}

CombinedPlan CombinedPlanner::best() {
  const std::string_view no_serve = search_.starts().no_serve_reason();
  const std::string_view reason = budget_.is_spent()
                                      ? "serve.budget ran out before a plan had passed its checks"
                                      : search_.arm_reason;
  CombinedPlan plan{{.reason = no_serve.empty() ? reason : no_serve},
                    {.reason = no_serve.empty() ? reason : "there is no valid serve to make"},
                    {tosses_.place_m.x(), tosses_.place_m.y(), setup_.serve.hit_point_m.z()}};
  if (!finished_.empty()) {
    if (setup_.robustness && setup_.robustness->robust) {
      put_most_robust_first();
    }
    plan = std::move(finished_.front().plan);
  }
  plan.serve.iterations = search_.starts().iterations();
  plan.arm.iterations = budget_.iterations;
  plan.budget_spent = budget_.is_spent();
  return plan;
}

CombinedPlan CombinedPlanner::plan(const Request& request) {
  set_up(request, open_tosses_);
  search_.find_best(finisher());
  return best();
}

Candidate CombinedPlanner::candidate_of(const Plan& plan, const Vec3& hit_point_m) {
  const Motion& motion = plan.arm->plan.motion;
  const JointVector q_rad = motion.q_rad.col(motion.hit_node);
  CombinedProblem& problem = fine_.problem();
  const RequestTolerance& tolerance = setup_.serve.tolerance;
  const Outcome& outcome = plan.arm->outcome;
  return {problem.variables_of(q_rad, motion.dq_rad_s.col(motion.hit_node),
                               serve::guess_of(plan.serve.plan), hit_point_m.z(),
                               plan.apex_m - plan.hit_point_m.z(),
                               motion.hit_time_s() / setup_.arm->duration_s),
          problem.blade.is_back_face(q_rad, plan.serve.plan.stroke.normal),
          problem.branch,
          weights_for({outcome.landing_error_m / tolerance.landing_m,
                       outcome.spin_error_rps / tolerance.spin_rps_for(plan.target.spin_rps),
                       outcome.missed_goals.empty() ? 0.0 : 1.0}),
          0,
          motion,
          plan.arm->plan.multipliers};
}

bool CombinedPlanner::can_start_from(const Plan& plan) const {
  return plan.valid() && plan.arm && plan.arm->plan.motion.has_shape(arm_.size()) &&
         plan.arm->plan.motion.hit_node == setup_.arm->nodes &&
         plan.serve.plan.event_times_s.allFinite() && plan.apex_m >= plan.hit_point_m.z();
}

CombinedPlan CombinedPlanner::replan(const Plan& previous, const Vec3& hit_point_m, bool warm) {
  const double planned_m = previous.apex_m - previous.hit_point_m.z();
  const double fall_m = planned_m >= 0 ? planned_m : open_tosses_.fall_m.lowest;
  const double headroom_m = highest_free_apex_m(setup_, hit_point_m.head<2>()) - hit_point_m.z();
  set_up(previous.request(),
         only_toss(hit_point_m, headroom_m > 0 ? std::min(fall_m, headroom_m) : fall_m));
  if (warm && can_start_from(previous)) {
    keep_finished(candidate_of(previous, hit_point_m), Grid::fine);
  }
  if (finished_.empty()) {
    search_.find_best(finisher());
  }
  CombinedPlan plan = best();
  plan.hit_point_m = hit_point_m;
  return plan;
}

std::vector<CombinedPlan> CombinedPlanner::alternatives(const Request& request) {
  set_up(request, open_tosses_);
  search_.find_best(finisher());
  add_others();
  std::vector<CombinedPlan> plans;
  for (Finished& done : finished_) {
    if (std::none_of(plans.begin(), plans.end(), [&](const CombinedPlan& kept) {
          return serve::alike(kept.serve.stroke, done.plan.serve.stroke);
        })) {
      plans.push_back(std::move(done.plan));
    }
  }
  return plans;
}

std::vector<std::string> CombinedPlanner::limits(const Plan& plan) {
  if (!can_start_from(plan)) {
    return {};
  }
  const bool moved = plan.hit_point_m.head<2>() != open_tosses_.place_m;
  set_up(plan.request(),
         moved ? only_toss(plan.hit_point_m, plan.apex_m - plan.hit_point_m.z()) : open_tosses_);
  budget_ = {};
  Candidate candidate = candidate_of(plan, plan.hit_point_m);
  fine_.solve(candidate, Grid::fine);
  return candidate.miss.size() < search_tuning.exact_miss
             ? std::vector<std::string>{}
             : binding_limits(arm_, fine_.problem(), fine_.solver());
}

}  // namespace ttserve::combined
