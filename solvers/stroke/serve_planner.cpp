#include "solvers/stroke/serve_planner.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "optim/nlp/solver.hpp"
#include "solvers/stroke/family_search.hpp"
#include "solvers/stroke/first_guess.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "solvers/stroke/limits.hpp"
#include "solvers/stroke/refusal.hpp"
#include "solvers/stroke/retrace.hpp"
#include "solvers/stroke/transcriptions.hpp"
#include "task/spin_frame.hpp"

namespace ttserve {
namespace {

constexpr std::string_view no_stroke = "no stroke was found that meets the constraints";

/// A solve that ends this near to its constraints has found a stroke, if not the best.
constexpr double nearly_feasible = 1e-4;
/// The spare friction up to which a bounce is on the corner between sliding and rolling.
constexpr double on_corner_m_s = 1e-6;

struct IterationBudget {
  int free;  ///< Before a slow solve is held to one branch of the table's law.
  int held;
};

constexpr IterationBudget sqp_budget{15, 100};
constexpr IterationBudget slsqp_budget{150, 300};

enum class Start { cold, near };

std::string_view reason_for(nlp::Status status, bool feasible) {
  if (status == nlp::Status::converged) {
    return {};
  }
  if (!feasible) {
    return no_stroke;
  }
  return status == nlp::Status::out_of_iterations ? "the solver ran out of iterations"
                                                  : "the solver stalled short of an optimum";
}

bool has_stroke(const ServePlan& plan) {
  const serve::Guess guess = serve::guess_of(plan);
  return guess.stroke.normal.allFinite() && guess.stroke.velocity_m_s.allFinite() &&
         guess.durations_s.allFinite();
}

}  // namespace

class ServePlanner::Workspace {
 public:
  Workspace(const World& world, const ServeOptions& options, IterationLog log)
      : log_(std::move(log)),
        problem_(serve::transcribe(world, options)),
        own_solver_(options.solver == ServeSolver::sqp),
        solver_(own_solver_ ? nlp::make_sqp(problem_->shape) : nlp::make_slsqp(problem_->shape)),
        point_(problem_->shape) {
    if (options.chosen_search() == Search::global) {
      search_.emplace(world, options);
    }
  }

  /// The paper's problem has no rows for goals and obstacles. One that has is made when needed.
  Workspace& for_request(const ServeRequest& request) {
    if (problem_->options().goal_rows ||
        (serve::with_ceiling(request.goals, problem_->options()).empty() &&
         request.obstacles.empty())) {
      return *this;
    }
    if (!with_goal_rows_) {
      ServeOptions options = problem_->options();
      options.goal_rows = true;
      with_goal_rows_ = std::make_unique<Workspace>(problem_->world(), options, log_);
    }
    return *with_goal_rows_;
  }

  ServePlan plan(const ServeRequest& request) {
    if (const std::string_view refused = pose(request); !refused.empty()) {
      return {.reason = refused};
    }
    const ServePlan plan = solve_cold();
    const bool settled =
        request.goals.empty() || (plan.converged && errors_of(plan).maxCoeff() <= 1);
    return settled ? plan : nearest_to_goals(request, plan);
  }

  ServePlan replan(const ServeRequest& request, const ServePlan& previous) {
    if (const std::string_view refused = pose(request); !refused.empty()) {
      return {.reason = refused};
    }
    ServePlan warm = has_stroke(previous) ? solve_from(serve::guess_of(previous)) : ServePlan{};
    if (warm.converged) {
      return warm;
    }
    const int warm_iterations = iterations_;
    ServePlan cold = plan(request);
    cold.iterations += warm_iterations;
    return cold;
  }

  std::vector<ServePlan> alternatives(const ServeRequest& request) {
    std::vector<ServePlan> plans;
    if (!pose(request).empty()) {
      return plans;
    }
    const auto keep = [&](const ServePlan& plan) {
      const auto same = [&](const ServePlan& kept) {
        return serve::alike(kept.stroke, plan.stroke);
      };
      if (plan.converged && std::none_of(plans.begin(), plans.end(), same)) {
        plans.push_back(plan);
      }
    };
    if (!search_) {
      keep(solve_cold());
      return plans;
    }
    for (const serve::Candidate& candidate : search_->run(problem_->request(), false, log())) {
      if (candidate.violation == 0) {
        iterations_ = 0;
        keep(solve_from(candidate.guess, candidate.branch));
      }
    }
    std::stable_sort(plans.begin(), plans.end(),
                     [](const ServePlan& a, const ServePlan& b) { return a.cost < b.cost; });
    return plans;
  }

  std::vector<std::string> limits(const ServeRequest& request, const ServePlan& plan) {
    if (!pose(request).empty() || !has_stroke(plan)) {
      return {};
    }
    // On the corner, the multipliers mean something only if the corner has its own.
    problem_->hold_to(serve::Branch::rolling);
    problem_->start_at(serve::guess_of(plan), point_);
    problem_->evaluate(point_);
    if (std::abs(point_.values[serve::row::contact_branch]) > on_corner_m_s) {
      problem_->hold_to(serve::Branch::either);
    }
    return serve::explain_limits(*problem_, serve::guess_of(plan));
  }

 private:
  [[nodiscard]] const IterationLog* log() const { return log_ ? &log_ : nullptr; }

  std::string_view pose(const ServeRequest& request) {
    iterations_ = 0;
    pose_under_ceiling(request);
    return serve::refusal(problem_->world(), request);
  }

  void pose_under_ceiling(ServeRequest request) {
    request.goals = serve::with_ceiling(request.goals, problem_->options());
    problem_->pose(request);
  }

  /// Of landing and spin, in tolerances.
  [[nodiscard]] Eigen::Array2d errors_of(const ServePlan& plan) const {
    const ServeOptions& options = problem_->options();
    const Target& target = problem_->request().target;
    const serve::Retraced flight = serve::retrace(*problem_, serve::guess_of(plan));
    const Vec3 spin_rps = spin_rps_in(options.spin_frame,
                                      problem_->spin_off_racket() ? flight.launch : flight.bounced);
    return {landing_miss_m(target.landing_m, plan.landing_m).norm() / options.tolerance.landing_m,
            (spin_rps - target.spin_rps).norm() / options.tolerance.spin_rps_for(target.spin_rps)};
  }

  /// From the serve that has no goals, each goal in turn is held if it can be, and else brought as
  /// near as it can by bisection. Neither landing nor spin is given up for one.
  ServePlan nearest_to_goals(const ServeRequest& wanted, const ServePlan& with_all) {
    constexpr int halvings = 8;
    ServeRequest request = wanted;
    request.goals = {};
    pose_under_ceiling(request);
    ServePlan best = solve_cold();
    // An error that is beyond its tolerance already may grow by one more.
    const Eigen::Array2d errors =
        best.converged ? errors_of(best) : Eigen::Array2d::Constant(unbounded);
    const Eigen::Array2d allowed = (errors <= 1).select(1, errors + 1);
    const auto is_near = [&](const ServePlan& plan) {
      return plan.converged && (errors_of(plan) <= allowed).all();
    };
    if (is_near(with_all)) {
      best = with_all;
      best.iterations = iterations_;
      return best;
    }
    const auto holds = [&](std::size_t goal, double bound) {
      ServeRequest tighter = request;
      tighter.goals[goal] = bound;
      pose_under_ceiling(tighter);
      const ServePlan plan = solve_from(serve::guess_of(best));
      if (!is_near(plan)) {
        return false;
      }
      best = plan;
      request = tighter;
      return true;
    };
    for (std::size_t goal = 0; goal < all_goals().size() && best.converged; ++goal) {
      const Goal& kind = *all_goals()[goal];
      double beyond = wanted.goals[goal];
      if (std::isnan(beyond) || holds(goal, beyond) || !kind.words.empty()) {
        continue;
      }
      // One end of a goal's range asks for next to nothing.
      const auto margin = [&](double bound) {
        return least_margin(kind, {1, 1, 1, 1, 1, 1}, problem_->world().table, bound);
      };
      double within = margin(kind.range.lowest) > margin(kind.range.highest) ? kind.range.lowest
                                                                             : kind.range.highest;
      for (int halving = 0; halving < halvings; ++halving) {
        const double middle = std::sqrt(std::max(within, kind.scale) * beyond);
        (holds(goal, middle) ? within : beyond) = middle;
      }
    }
    best.iterations = iterations_;
    return best;
  }

  ServePlan solve_cold() {
    if (search_) {
      const ServePlan best = solve_globally(true);
      // The starts that a failed favourite has cut short get their turn.
      return best.converged || best.reason == no_stroke ? best : solve_globally(false);
    }
    const FirstGuess start =
        problem_->options().start.value_or(own_solver_ ? FirstGuess::aimed : FirstGuess::paper);
    return solve_from(start == FirstGuess::aimed ? serve::aim(*problem_, serve::usual_family)
                                                 : serve::paper_guess(*problem_),
                      serve::Branch::either, Start::cold);
  }

  /// Finishes the candidates that the coarse flight's error could put first.
  ServePlan solve_globally(bool best_only) {
    constexpr double coarse_error = 0.01;
    const std::vector<serve::Candidate>& candidates =
        search_->run(problem_->request(), best_only, log());
    iterations_ += search_->iterations();
    ServePlan best = solve_from(candidates.front().guess, candidates.front().branch);
    for (auto next = candidates.begin() + 1; next != candidates.end(); ++next) {
      if (next->violation > 0 || (best.converged && next->cost > (1 + coarse_error) * best.cost)) {
        break;
      }
      const ServePlan rival = solve_from(next->guess, next->branch);
      if (rival.converged && (!best.converged || rival.cost < best.cost)) {
        best = rival;
      }
    }
    best.iterations = iterations_;
    return best;
  }

  ServePlan solve_from(const serve::Guess& guess, serve::Branch branch = serve::Branch::either,
                       Start start = Start::near) {
    problem_->widen_net_margin(0);
    problem_->start_at(guess, point_);
    nlp::Summary summary = branch == serve::Branch::either ? solve_free(start) : solve_held(branch);
    keep_off_the_cord(summary);
    const serve::Guess end = problem_->guess_at(point_);
    const Vec3& phases_s = end.durations_s;
    return {.stroke = end.stroke,
            .converged = summary.status == nlp::Status::converged,
            .reason = reason_for(summary.status, problem_->violation(point_) < nearly_feasible),
            .iterations = iterations_,
            .cost = summary.cost,
            .landing_m = problem_->landing_at(point_),
            .event_times_s = {problem_->is_return() ? absent : phases_s[0],
                              phases_s[0] + phases_s[1], phases_s.sum()}};
  }

  /// The net's constraint follows the path's tangent, from which a steep, slow ball curves towards
  /// the cord. Where that eats most of the margin, the margin is widened.
  void keep_off_the_cord(nlp::Summary& summary) {
    constexpr double safe_slack_m = 0.02;
    constexpr int max_rounds = 4;
    constexpr double kept_share = 0.25;  // Of the margin.
    // A wider margin also steepens the path, so each round overshoots.
    constexpr double overshoot = 1.5;
    constexpr double least_widening_m = 1e-4;
    const double margin_m = problem_->net_distance_m() - problem_->world().ball.radius_m;
    double widening_m = 0;
    for (int round = 0; round < max_rounds && summary.status == nlp::Status::converged; ++round) {
      const double slack_m = point_.values[serve::row::net_clearance];
      if (slack_m > safe_slack_m) {
        break;
      }
      const BallState at_net = serve::retrace(*problem_, problem_->guess_at(point_)).at_net;
      const double lacking_m =
          kept_share * margin_m - serve::gap_to_cord_m(problem_->world(), at_net);
      if (!(lacking_m > 0)) {
        break;
      }
      widening_m += slack_m + overshoot * lacking_m + least_widening_m;
      problem_->widen_net_margin(widening_m);
      summary = solve_free(Start::near);
    }
  }

  /// A solver that is slow to finish is most often crossing the corner of the table's law to and
  /// fro. It then goes on, held to the branch that it is on.
  nlp::Summary solve_free(Start start) {
    if (problem_->is_return()) {
      return run_solver(serve::Branch::either, budget().held, start);
    }
    const nlp::Summary summary = run_solver(serve::Branch::either, budget().free, start);
    if (summary.status == nlp::Status::converged || summary.status == nlp::Status::infeasible) {
      return summary;
    }
    problem_->hold_to(serve::Branch::rolling);
    problem_->evaluate(point_);
    return solve_held(point_.values[serve::row::contact_branch] > 0 ? serve::Branch::rolling
                                                                    : serve::Branch::sliding);
  }

  /// A point on the corner is a solution only if the other branch does not lead away from it.
  nlp::Summary solve_held(serve::Branch branch) {
    const nlp::Summary summary = run_solver(branch, budget().held);
    if (point_.values[serve::row::contact_branch] > on_corner_m_s) {
      return summary;
    }
    const bool rolls = branch == serve::Branch::rolling;
    return run_solver(rolls ? serve::Branch::sliding : serve::Branch::rolling, budget().held);
  }

  [[nodiscard]] IterationBudget budget() const { return own_solver_ ? sqp_budget : slsqp_budget; }

  nlp::Summary run_solver(serve::Branch branch, int max_iterations, Start start = Start::near) {
    problem_->hold_to(branch);
    const nlp::Summary summary = solver_->solve(
        *problem_, point_,
        {.max_iterations = max_iterations, .log = log(), .cold = start == Start::cold});
    iterations_ += summary.iterations;
    return summary;
  }

  IterationLog log_;
  std::unique_ptr<serve::ServeProblem> problem_;
  bool own_solver_;
  std::unique_ptr<nlp::Solver> solver_;
  nlp::Point point_;
  std::optional<serve::FamilySearch> search_;
  std::unique_ptr<Workspace> with_goal_rows_;

  int iterations_ = 0;  ///< Of the call under way, over all its starts.
};

ServePlanner::ServePlanner(const World& world, const ServeOptions& options, IterationLog log)
    : workspace_(std::make_unique<Workspace>(world, options, std::move(log))) {}
ServePlanner::ServePlanner(ServePlanner&& other) noexcept = default;
ServePlanner& ServePlanner::operator=(ServePlanner&& other) noexcept = default;
ServePlanner::~ServePlanner() = default;

ServePlan ServePlanner::plan(const ServeRequest& request) {
  return workspace_->for_request(request).plan(request);
}

ServePlan ServePlanner::replan(const ServeRequest& request, const ServePlan& previous) {
  return workspace_->for_request(request).replan(request, previous);
}

std::vector<ServePlan> ServePlanner::alternatives(const ServeRequest& request) {
  return workspace_->for_request(request).alternatives(request);
}

std::vector<std::string> ServePlanner::limits(const ServeRequest& request, const ServePlan& plan) {
  return workspace_->for_request(request).limits(request, plan);
}

}  // namespace ttserve
