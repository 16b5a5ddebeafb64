#include "solvers/combined/combined_planner.hpp"

#include <algorithm>
#include <cmath>

#include "judge/risk.hpp"
#include "solvers/combined/binding_limits.hpp"
#include "solvers/stroke/family_search.hpp"

namespace ttserve::combined {
namespace {

using Grid = CombinedSolver::Grid;

constexpr double search_weight = 10;
/// A serve that comes this near, in tolerances, ends the search.
constexpr double exact_miss = 0.2;
/// The last guards and weights leave a sketch's miss at no less than this share.
constexpr double sketch_miss_share = 0.75;
/// A further start is finished only if it promises a rank of this share of the best.
constexpr double worthwhile_share = 0.9;
constexpr std::size_t most_settled = 5;
constexpr std::size_t most_alternatives = 8;

bool same_start(const trajectory::HitVector& a, const trajectory::HitVector& b,
                const trajectory::HitVector& reach) {
  constexpr double same_share = 0.3;
  return (a - b).cwiseQuotient(reach).cwiseAbs().maxCoeff() < same_share;
}

bool same_serve_and_arm(trajectory::HitVector a, const trajectory::HitVector& b,
                        const trajectory::HitVector& reach, int joints) {
  constexpr int wrist = 3;
  a.segment(joints - wrist, joints + wrist) = b.segment(joints - wrist, joints + wrist);
  return same_start(a, b, reach);
}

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

double cost_at_search_weight(const Candidate& candidate) {
  return candidate.gentleness_cost + search_weight * std::pow(candidate.miss.with_lob(), 2);
}

}  // namespace

CombinedPlanner::CombinedPlanner(const ArmModel& arm, const PlanSetup& setup, IterationLog log)
    : arm_(arm),
      setup_(setup),
      log_(std::move(log)),
      referee_(setup),
      open_tosses_(toss_choice_of(setup)),
      starts_(arm, setup, log_),
      coarse_(arm, setup, Grid::coarse, log_),
      fine_(arm, setup, Grid::fine, log_) {}

void CombinedPlanner::set_up(const Request& request, const TossChoice& tosses) {
  request_ = request;
  tosses_ = tosses;
  clearance_.emplace(arm_, cell_for_any_toss(setup_, tosses.place_m));
  for (CombinedSolver* level : {&coarse_, &fine_}) {
    level->set_up(request, tosses, {}, *clearance_);
    level->iterations = 0;
    level->waited_s = 0;
  }
  starts_.set_up(request, tosses, *clearance_);
  arm_reason_ = "the hit is out of the arm's reach";
  sketches_.clear();
  arm_failures_ = 0;
  least_sketched_miss_ = unbounded;
  twins_.clear();
  seen_.clear();
  settled_.clear();
  finished_.clear();
}

void CombinedPlanner::sketch_next_batch(bool exhaustive) {
  // A start that falls far behind is left unfinished.
  constexpr double leeway = 1.6;
  CombinedProblem& problem = coarse_.problem();
  const bool thorough = arm_failures_ > 0 && settled_.empty() && finished_.empty();
  for (Candidate& candidate : starts_.next(problem, thorough)) {
    candidate.weights = CombinedWeights::all(search_weight);
    const bool open = exhaustive || sketches_.empty();
    coarse_.sketch(candidate, open ? unbounded : leeway * cost_at_search_weight(sketches_.front()));
    const auto same = [&](const trajectory::HitVector& known) {
      return same_start(known, candidate.variables, problem.reach);
    };
    if (!candidate.summary.fit && candidate.summary.status != nlp::Status::cut_off) {
      arm_reason_ = candidate.summary.reason;
    } else if (std::none_of(seen_.begin(), seen_.end(), same)) {
      seen_.push_back(candidate.variables);
      least_sketched_miss_ = std::min(least_sketched_miss_, candidate.miss.worst());
      const auto cheaper = [](const Candidate& a, const Candidate& b) {
        return cost_at_search_weight(a) < cost_at_search_weight(b);
      };
      sketches_.insert(std::upper_bound(sketches_.begin(), sketches_.end(), candidate, cheaper),
                       candidate);
    }
  }
  arm_failures_ += sketches_.empty() ? 1 : 0;
}

void CombinedPlanner::settle_best_sketch() {
  Candidate candidate = std::move(sketches_.front());
  sketches_.erase(sketches_.begin());
  const Candidate sketch = candidate;
  coarse_.solve(candidate, Grid::coarse);
  coarse_.settle(candidate);
  if (!candidate.summary.fit) {
    arm_reason_ = candidate.summary.reason;
    return;
  }
  // The same serve with another wrist or face is hardly ever nearer, so it waits until all else has
  // failed.
  const trajectory::HitVector& reach = coarse_.problem().reach;
  const auto twins =
      std::stable_partition(sketches_.begin(), sketches_.end(), [&](const Candidate& other) {
        return !same_serve_and_arm(sketch.variables, other.variables, reach, arm_.size());
      });
  twins_.insert(twins_.end(), twins, sketches_.end());
  sketches_.erase(twins, sketches_.end());
  const auto better = [](const Candidate& a, const Candidate& b) { return a.rank() < b.rank(); };
  settled_.insert(std::upper_bound(settled_.begin(), settled_.end(), candidate, better), candidate);
}

void CombinedPlanner::finish_best_settled() {
  Finished done = finish(std::move(settled_.front()), Grid::coarse);
  settled_.erase(settled_.begin());
  if (done.plan.arm.converged) {
    const auto better = [](const Finished& a, const Finished& b) {
      return a.candidate.rank() < b.candidate.rank();
    };
    finished_.insert(std::upper_bound(finished_.begin(), finished_.end(), done, better), done);
  }
}

// Each stage is dearer than the one before and can only find a start worse, so only the best go on.
void CombinedPlanner::search_best_first() {
  const auto exact = [](const Candidate& candidate) {
    return candidate.miss.with_lob() < exact_miss;
  };

  while (starts_.has_more()) {
    sketch_next_batch(false);
    if (!sketches_.empty() && sketch_miss_share * sketches_.front().miss.with_lob() < exact_miss) {
      settle_best_sketch();
    }
    if (!settled_.empty() && exact(settled_.front())) {
      finish_best_settled();
    }
    if (!finished_.empty() && exact(finished_.front().candidate)) {
      return;
    }
  }
  const auto least_miss = [&] {
    return std::min(settled_.empty() ? unbounded : settled_.front().miss.with_lob(),
                    finished_.empty() ? unbounded : finished_.front().candidate.miss.with_lob());
  };

  for (std::size_t tries = 0;;) {
    if (sketches_.empty() && settled_.empty() && finished_.empty()) {
      sketches_.swap(twins_);
    }
    const bool promising = !sketches_.empty() && tries < most_settled &&
                           sketch_miss_share * sketches_.front().miss.size() < least_miss();
    if (promising || (!sketches_.empty() && settled_.empty() && finished_.empty())) {
      settle_best_sketch();
      ++tries;
    } else if (!settled_.empty() &&
               (finished_.empty() ||
                settled_.front().rank() < worthwhile_share * finished_.front().candidate.rank())) {
      finish_best_settled();
    } else {
      return;
    }
  }
}

/// A start that chases the request can run deep into an obstacle, and be pushed out to a poor serve
/// or to none. Then serves that hardly care for the request are found first, and drawn towards it.
void CombinedPlanner::search() {
  constexpr double careless_weight = 0.03;
  constexpr int batches_for_a_better_serve = 2;
  search_best_first();
  const auto has_met = [&] {
    return !finished_.empty() && finished_.front().candidate.miss.worst() <= 1;
  };
  starts_.rewind();
  for (int batch = 0; starts_.has_more() && !has_met(); ++batch) {
    if (!finished_.empty() && (least_sketched_miss_ > 1 || batch >= batches_for_a_better_serve)) {
      return;
    }
    for (Candidate& candidate : starts_.next(coarse_.problem(), finished_.empty())) {
      candidate.weights = CombinedWeights::all(careless_weight);
      coarse_.solve(candidate, Grid::coarse);
      Candidate drawn = candidate;
      coarse_.settle(drawn);
      for (Candidate* next : {&drawn, &candidate}) {
        if (next->summary.fit && !has_met() &&
            (finished_.empty() ||
             next->rank() < worthwhile_share * finished_.front().candidate.rank())) {
          settled_.insert(settled_.begin(), std::move(*next));
          finish_best_settled();
        }
      }
    }
  }
}

CombinedPlanner::Finished CombinedPlanner::finish(Candidate candidate, Grid came_from) {
  fine_.solve(candidate, came_from);
  fine_.settle(candidate);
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
    arm_reason_ = plan.arm.reason;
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
void CombinedPlanner::make_robust(Finished& finished) {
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
}

CombinedPlan CombinedPlanner::best() {
  CombinedPlan plan{
      {.reason = starts_.no_serve_reason.empty() ? arm_reason_ : starts_.no_serve_reason},
      {.reason = starts_.no_serve_reason.empty() ? arm_reason_ : "there is no valid serve to make"},
      {tosses_.place_m.x(), tosses_.place_m.y(), setup_.serve.hit_point_m.z()}};
  if (!finished_.empty()) {
    if (setup_.robustness && setup_.robustness->robust) {
      make_robust(finished_.front());
    }
    plan = std::move(finished_.front().plan);
  }
  plan.serve.iterations = starts_.iterations;
  plan.arm.iterations = coarse_.iterations + fine_.iterations;
  return plan;
}

CombinedPlan CombinedPlanner::plan(const Request& request) {
  set_up(request, open_tosses_);
  search();
  return best();
}

Candidate CombinedPlanner::candidate_of(const Plan& plan, const Vec3& hit_point_m) {
  const Motion& motion = plan.arm->plan.motion;
  const JointVector q_rad = motion.q_rad.col(motion.hit_node);
  CombinedProblem& problem = fine_.problem();
  const RequestTolerance& tolerance = setup_.serve.tolerance;
  const Outcome& outcome = plan.arm->outcome;
  return {
      problem.variables_of(q_rad, motion.dq_rad_s.col(motion.hit_node), guess_of(plan.serve.plan),
                           hit_point_m.z(), plan.apex_m - plan.hit_point_m.z(),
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
    Finished done = finish(candidate_of(previous, hit_point_m), Grid::fine);
    if (done.plan.arm.converged) {
      finished_.push_back(std::move(done));
    }
  }
  if (finished_.empty()) {
    search();
  }
  CombinedPlan plan = best();
  plan.hit_point_m = hit_point_m;
  return plan;
}

std::vector<CombinedPlan> CombinedPlanner::alternatives(const Request& request) {
  set_up(request, open_tosses_);
  search();
  while (starts_.has_more()) {
    sketch_next_batch(true);
  }
  while (!sketches_.empty() && settled_.size() < most_alternatives) {
    settle_best_sketch();
  }
  while (!settled_.empty()) {
    finish_best_settled();
  }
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
  Candidate candidate = candidate_of(plan, plan.hit_point_m);
  fine_.solve(candidate, Grid::fine);
  return candidate.miss.size() < exact_miss ? std::vector<std::string>{}
                                            : binding_limits(arm_, fine_.problem(), fine_.solver());
}

}  // namespace ttserve::combined
