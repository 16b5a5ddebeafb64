#include "solvers/combined/binding_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "sim/robot/joint_units.hpp"
#include "sim/robot/speed_envelope.hpp"
#include "solvers/stroke/limit_words.hpp"

namespace ttserve::combined {
namespace {

/// What relaxing each limit by a little would gain, summed over the instants at which it binds.
using Prices = std::map<std::string, double>;

// Those small relaxations.
constexpr double slack_m = 0.01;
constexpr double slack_share = 0.02;
constexpr double slack_rad = 0.02;

std::string words_for_joint(const Joint& joint, int order) {
  const JointUnits units = units_of(joint);
  switch (order) {
    case trajectory::angle:
      return fmt::format("the range of {}{}: {:.3g} to {:.3g} {}", joint.name,
                         has_speed_envelope(joint) ? ", with the room to brake" : "",
                         joint.lower_rad / units.si_per_shown, joint.upper_rad / units.si_per_shown,
                         units.shown);
    case trajectory::speed:
      return fmt::format("the speed limit of {}: {:.3g} {}/s", joint.name,
                         joint.max_speed_rad_s / units.si_per_shown, units.shown);
    case trajectory::acceleration:
      return fmt::format("the acceleration limit of {}: {:.3g} {}/s^2", joint.name,
                         std::min(joint.max_acceleration_rad_s2, joint.max_deceleration_rad_s2),
                         units.si);
    default:
      return fmt::format("the jerk limit of {}: {:.0f} {}/s^3", joint.name, joint.max_jerk_rad_s3,
                         units.si);
  }
}

void price_arm(const ArmModel& arm, const trajectory::PathSolver& solver, Prices& prices) {
  const trajectory::PathQp& qp = solver.sqp().qp();
  qp.for_each_binding_limit([&](const trajectory::BindingLimit& binding) {
    const trajectory::Limit& limit = binding.limit;
    prices[words_for_joint(arm.joint(limit.joint), limit.order)] +=
        binding.multiplier * (limit.order == trajectory::angle ? slack_rad : slack_share);
  });
  const trajectory::Guards& guards = solver.program().guards;
  for (int index = 0; index < guards.size(); ++index) {
    const trajectory::Guard& guard = guards.all()[index];
    const double multiplier = qp.row_multipliers()[solver.sqp().guard_row(index)];
    if (guard.kind == trajectory::Guard::Kind::clearance) {
      const auto [part, other] = guards.clearance().names(guard.index);
      prices[fmt::format("the clearance: {} must keep away from {}", part, other)] +=
          multiplier * slack_m;
    } else if (guard.kind == trajectory::Guard::Kind::torque) {
      const Joint& joint = arm.joint(guard.index);
      prices[fmt::format("the {} limit of {}", units_of(joint).effort_name, joint.name)] +=
          multiplier * slack_share;
    } else {
      prices[words_for_joint(arm.joint(guard.index), trajectory::angle)] += multiplier * slack_rad;
    }
  }
}

void price_toss(const CombinedProblem& problem, const Eigen::VectorXd& multipliers,
                Prices& prices) {
  const TossChoice& tosses = problem.tosses();
  const nlp::Shape& shape = problem.shape;
  const auto price = [&](int id, std::string_view what, std::string_view side, double bound_m) {
    prices[fmt::format("{} may be no {} than {:.3g} cm above the table", what, side,
                       100 * bound_m)] += multipliers[id] * slack_m;
  };
  const int height = problem.height_variable();
  const int fall = height + 1;
  price(shape.lower_bound(height), "the hit's height: it", "lower", tosses.hit_height_m.lowest);
  price(shape.upper_bound(height), "the hit's height: it", "higher", tosses.hit_height_m.highest);
  if (std::isfinite(tosses.apex_m.highest)) {
    price(problem.lowest_apex_row(), "the toss: its apex", "lower", tosses.apex_m.lowest);
    for (const int id : {problem.lowest_apex_row() + 1, shape.upper_bound(fall)}) {
      price(id, "the toss: its apex", "higher", tosses.apex_m.highest);
    }
    prices["the toss: the ball must be falling when it is struck"] +=
        multipliers[shape.lower_bound(fall)] * slack_m;
  } else {
    prices["the toss: it is fixed"] +=
        (multipliers[shape.lower_bound(fall)] + multipliers[shape.upper_bound(fall)]) * slack_m;
  }
  prices["the toss: it must take toss.min_time_s"] +=
      multipliers[problem.toss_time_row()] * slack_share;
  prices["the time: arm.max_stretch allows no longer swing"] +=
      multipliers[shape.upper_bound(problem.stretch_variable)] * slack_share;
}

}  // namespace

std::vector<std::string> binding_limits(const ArmModel& arm, const CombinedProblem& problem,
                                        const trajectory::PathSolver& solver) {
  constexpr double negligible_share = 0.05;
  const Eigen::VectorXd& multipliers = solver.sqp().qp().row_multipliers();
  Prices prices;
  for (const serve::Limit& limit : serve::all_limits(problem.serve())) {
    prices[limit.words] += limit.give * multipliers[problem.multiplier_of_serve(limit.id)];
  }
  price_toss(problem, multipliers, prices);
  price_arm(arm, solver, prices);

  std::vector<std::pair<std::string, double>> ranked(prices.begin(), prices.end());
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const auto& a, const auto& b) { return a.second > b.second; });
  std::vector<std::string> words;
  for (const auto& [text, price] : ranked) {
    if (price > negligible_share * ranked.front().second) {
      words.push_back(text);
    }
  }
  serve::explain_spin(problem.serve(), problem.guess(), words);
  return words;
}

}  // namespace ttserve::combined
