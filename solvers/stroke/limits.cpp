#include "solvers/stroke/limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "optim/nlp/judge.hpp"
#include "solvers/stroke/constraint_rows.hpp"
#include "solvers/stroke/goal_rows.hpp"
#include "solvers/stroke/limit_words.hpp"
#include "solvers/stroke/retrace.hpp"
#include "task/goals/height.hpp"
#include "task/spin_frame.hpp"

namespace ttserve::serve {
namespace {

/// Negative where the constraint is broken.
double slack_of(const ServeProblem& problem, const nlp::Point& point, int id) {
  const int above = id - problem.shape.upper_bound(0);
  const int below = id - problem.shape.lower_bound(0);
  if (below < 0) {
    return point.values[id];
  }
  return above >= 0 ? problem.upper[above] - point.x[above] : point.x[below] - problem.lower[below];
}

}  // namespace

std::vector<Limit> all_limits(const ServeProblem& problem) {
  std::vector<Limit> limits;
  for (const auto& [constraint, id, bound] : placed_constraints(problem)) {
    limits.push_back({id, constraint->give, constraint->words(problem, bound)});
  }
  if (!problem.options().goal_rows) {
    return limits;
  }
  constexpr double give_of_scale = 0.5;
  int row = first_goal_row(problem);
  for (const GoalRow& of_goal : goal_rows()) {
    if (const double bound = problem.request().goals[of_goal.place]; !std::isnan(bound)) {
      const std::optional<GoodForm>& form = problem.options().form;
      const bool is_ceiling =
          form && of_goal.goal == &goals::max_height && bound == form->ceiling_m;
      limits.push_back({row, give_of_scale,
                        (is_ceiling ? "good form: " : "the goal: ") + of_goal.goal->asked(bound)});
    }
    ++row;
  }
  for (const char* arc : {"before", "after"}) {
    limits.push_back({row++, give_m,
                      fmt::format("an obstacle: the ball must pass it {} its first bounce", arc)});
  }
  return limits;
}

void explain_spin(const ServeProblem& problem, const Guess& guess,
                  std::vector<std::string>& words) {
  constexpr double noticeable_rps = 3;
  // A cause is named when it accounts for this share of the miss.
  constexpr double table_share = 0.3;
  constexpr double axis_share = 0.5;
  const ServeRequest& request = problem.request();
  const Retraced flight = retrace(problem, guess);
  const BallState& launch = flight.launch;
  const BallState& scored = problem.spin_off_racket() ? launch : flight.bounced;
  const SpinFrame frame = problem.options().spin_frame;
  // Any vector, in the frame of the spin that is asked for.
  const auto in_frame = [&](const Vec3& vector) {
    return spin_rps_in(frame, BallState{scored.position_m, scored.velocity_m_s, vector});
  };
  const Vec3 lacking_rps = request.target.spin_rps - in_frame(scored.spin_rad_s);
  const double miss_rps = lacking_rps.norm();
  if (miss_rps < noticeable_rps || problem.options().weights.spin == 0) {
    return;
  }
  const Vec3 table_rps = in_frame(scored.spin_rad_s - launch.spin_rad_s);
  if (-table_rps.dot(lacking_rps) > table_share * miss_rps * miss_rps) {
    words.push_back(fmt::format(
        "the table's friction: the first bounce changes the spin by {:.0f} rps", table_rps.norm()));
  }
  const Vec3 push = in_frame(launch.velocity_m_s - request.ball.velocity_m_s).normalized();
  const double corkscrew_rps = std::abs(lacking_rps.dot(push));
  if (corkscrew_rps > axis_share * miss_rps) {
    words.push_back(
        fmt::format("the spin's axis: no racket spins a ball about the direction in which it "
                    "pushes it, and {:.0f} rps are missing about that axis",
                    corkscrew_rps));
  }
}

std::vector<std::string> explain_limits(const ServeProblem& problem, const Guess& guess) {
  nlp::Point point(problem.shape);
  problem.start_at(guess, point);
  problem.evaluate(point);
  const auto judge = nlp::make_judge(problem.shape);
  const nlp::Verdict verdict = judge->assess(problem, point);
  // Without a feasible point there are no multipliers, and whatever is tight may be the cause.
  constexpr double tight = 0.1;
  const bool feasible = verdict.violation < tight * give_m && std::isfinite(verdict.optimality);
  const double negligible = 1e-5 * nlp::cost_level(problem, problem.cost(point));

  std::vector<std::pair<double, std::string>> ranked;
  for (Limit& limit : all_limits(problem)) {
    const double slack = slack_of(problem, point, limit.id) / limit.give;
    const double price = judge->multipliers()[limit.id] * limit.give;
    if (feasible ? slack < 1 && price > negligible : slack < tight) {
      ranked.emplace_back(feasible ? -price : slack, std::move(limit.words));
    }
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<std::string> words;
  words.reserve(ranked.size() + 2);
  for (auto& entry : ranked) {
    words.push_back(std::move(entry.second));
  }
  if (feasible) {
    explain_spin(problem, guess, words);
  } else if (const auto& incoming = problem.options().return_stroke) {
    words.push_back(fmt::format("the time: the flight must take {:g} s", incoming->flight_time_s));
  }
  return words;
}

}  // namespace ttserve::serve
