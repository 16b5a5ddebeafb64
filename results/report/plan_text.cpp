#include "results/report/plan_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "results/flight_figures.hpp"
#include "scenarios/text/words.hpp"
#include "sim/robot/joint_units.hpp"
#include "solvers/corrector.hpp"
#include "solvers/stroke/family_search.hpp"
#include "task/cell.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

std::string labelled(std::string_view label, std::string_view text) {
  return fmt::format("  {:<11}{}\n", label, text);
}

/// Such as "12° left": the size, and the word for its sign.
std::string signed_as(double value, const char* unit, const char* positive, const char* negative) {
  return fmt::format("{:.0f}{} {}", std::abs(value), unit, value > -0.5 ? positive : negative);
}

std::string place_text(const Vec2& point_m) {
  const std::string along =
      std::isnan(point_m.y())
          ? "any depth, "
          : signed_as(100 * point_m.y(), " cm", "past", "before") + " the net, ";
  return along + (std::abs(point_m.x()) < 0.005
                      ? "on the centre line"
                      : signed_as(100 * point_m.x(), " cm", "right", "left") + " of centre");
}

std::string spin_text(const Vec3& spin_rps) {
  std::string text;
  const auto add = [&text](double rps, const char* positive, const char* negative) {
    if (std::abs(rps) >= 0.5) {
      text += (text.empty() ? "" : ", ") + signed_as(rps, " rps", positive, negative);
    }
  };
  add(spin_rps.x(), "backspin", "topspin");
  add(spin_rps.z(), "sidespin to the left", "sidespin to the right");
  add(spin_rps.y(), "corkscrew clockwise", "corkscrew anticlockwise");
  return text.empty() ? "no spin" : text;
}

std::string direction_text(const Vec3& direction, const char* up, const char* down) {
  const double rise_deg = std::atan2(direction.z(), direction.head<2>().norm()) / rad_per_deg;
  const double turn_deg = std::atan2(direction.x(), direction.y()) / rad_per_deg;
  return signed_as(rise_deg, "°", up, down) + ", " + signed_as(turn_deg, "°", "right", "left");
}

std::string stroke_text(const Stroke& stroke) {
  return fmt::format("{:.2f} m/s, moving {}; face {}", stroke.velocity_m_s.norm(),
                     direction_text(stroke.velocity_m_s, "up", "down"),
                     direction_text(stroke.normal, "open", "closed"));
}

std::string toss_text(const TossFlight& toss) {
  return fmt::format("launched at {:.3f} m/s to an apex {:.1f} cm above the table",
                     toss.launch_speed_m_s(), 100 * toss.apex_height_m());
}

/// What the ball really does: with the arm's motion, if that is valid.
const Outcome& played_outcome(const Plan& plan) {
  return plan.arm && plan.valid() ? plan.arm->outcome : plan.serve.outcome;
}

/// Each as what was asked, and what the ball does instead.
std::string missed_goal_lines(const Plan& plan, const Table& table) {
  const Outcome& outcome = played_outcome(plan);
  std::string text;
  for (const Goal* goal : all_goals()) {
    if (outcome.missed_goals.find(fmt::format("{}:", goal->name)) != std::string::npos) {
      text += labelled(text.empty() ? "Missed" : "",
                       fmt::format("{}: {}", goal->asked(plan.goals.bound(goal->name)),
                                   goal->given(flight_figures_of(outcome), table)));
    }
  }
  return text;
}

std::string verdict_lines(const PlanSetup& setup, const Plan& plan) {
  const Outcome& outcome = played_outcome(plan);
  const double landing_m = setup.serve.tolerance.landing_m;
  const double spin_rps = setup.serve.tolerance.spin_rps_for(plan.target.spin_rps);
  const bool within = outcome.landing_error_m <= landing_m && outcome.spin_error_rps <= spin_rps;
  const char* goals = outcome.missed_goals.empty() ? ", with every goal" : ", with a goal missed";
  return labelled("Verdict",
                  fmt::format("valid{}: {}within {:.3g} cm and {:.3g} rps of the request{}",
                              plan.met() ? " and met" : ", but not met", within ? "" : "not ",
                              100 * landing_m, spin_rps, plan.goals.empty() ? "" : goals)) +
         missed_goal_lines(plan, setup.world.table);
}

/// Without good form, the planner buys a landing and a spin with any flight at all.
std::string lob_line(const PlanSetup& setup, const Plan& plan) {
  constexpr double lob_peak_m = 0.45;  // Half as high again as 95 % of real serves.
  const Outcome& outcome = played_outcome(plan);
  const bool asked_for = plan.goals.bound("min_time_s") > 0 || plan.goals.bound("max_height_m") > 0;
  if (setup.serve.form || setup.serve.return_stroke || asked_for ||
      !(outcome.peak_m > lob_peak_m)) {
    return "";
  }
  return "\nThis is a lob, which no player would serve. `ttserve plan player` keeps the ball "
         "low.\n";
}

std::string rubber_line(const Racket& racket, const Outcome& outcome) {
  return labelled(
      "Rubber",
      fmt::format("extrapolated: struck at {:.2f} m/s, but measured from {:g} to {:g} m/s",
                  outcome.impact_speed_m_s, racket.measured_speeds_m_s.lowest,
                  racket.measured_speeds_m_s.highest));
}

std::string ball_lines(const PlanSetup& setup, const Plan& plan) {
  const Outcome& outcome = played_outcome(plan);
  const bool is_serve = !setup.serve.return_stroke;
  const Stroke& stroke = plan.serve.plan.stroke;
  std::string text;
  if (is_serve) {
    const TossFlight toss(setup.world.ball, setup.toss, plan.hit_point_m);
    text += labelled("Toss", toss_text(toss));
    text += labelled("Hit", fmt::format("{:.1f} cm above the table, {:.3f} s after the launch",
                                        100 * plan.hit_point_m.z(), toss.launch_to_hit_s()));
    if (plans_full_motions(setup) && toss.launch_to_hit_s() < shortest_correctable_toss_s) {
      text += labelled(
          "Tracker", fmt::format("the toss is too short to be corrected in flight: {} {:g} or more",
                                 setup.serve.planner == PlannerKind::joint
                                     ? "set toss.min_time_s to"
                                     : "raise toss.fall_m until its time in seconds is",
                                 shortest_correctable_toss_s));
    }
  }
  text += labelled("Racket", stroke_text(stroke));
  if (outcome.extrapolated) {
    text += rubber_line(setup.world.racket, outcome);
  }
  text += labelled("Ball",
                   fmt::format("leaves at {:.1f} m/s ({:.0f} km/h), lands after {:.2f} s",
                               outcome.speed_m_s, 3.6 * outcome.speed_m_s, outcome.flight_time_s));
  if (is_serve) {
    text += labelled("Bounce", place_text(outcome.first_bounce_m));
  }
  if (std::isfinite(outcome.peak_m)) {
    text += labelled("Peak", fmt::format("{:.1f} cm above the table", 100 * outcome.peak_m));
  }
  text += labelled("Net", fmt::format("cleared by {:.1f} cm", 100 * outcome.net_clearance_m));
  text += labelled("Landing",
                   fmt::format("{}: {:.1f} mm from the target", place_text(outcome.landing_m),
                               1e3 * outcome.landing_error_m));
  if (!outcome.length.empty()) {
    text += labelled("Length", fmt::format("{}: it next comes down {}", outcome.length,
                                           place_text(outcome.next_bounce_m)));
  }
  const bool off_racket = !is_serve || setup.serve.spin_at == SpinAt::racket;
  text +=
      labelled("Spin", fmt::format("{} {}: {:.1f} rps from the target", spin_text(outcome.spin_rps),
                                   off_racket ? "off the racket" : "after the bounce",
                                   outcome.spin_error_rps));
  if (is_serve) {
    text += labelled("Rules", outcome.legal ? "legal" : "not legal: " + outcome.broken_rule);
  }
  return text;
}

/// The joint that comes nearest to one of its limits, such as "81 % of A2's acceleration".
std::string hardest_use(const Robot& robot, const Eigen::MatrixXd& values, double Joint::*limit) {
  JointVector shares = values.cwiseAbs().rowwise().maxCoeff();
  for (int i = 0; i < robot.size(); ++i) {
    shares[i] /= robot.joints[i].*limit;
  }
  int joint = 0;
  const double share = shares.maxCoeff(&joint);
  return fmt::format(
      "{:.0f} % of {}'s {}", 100 * share, robot.joints[joint].name,
      limit == &Joint::max_torque_nm ? units_of(robot.joints[joint]).effort_name : "speed");
}

std::string arm_lines(const PlanSetup& setup, const ArmResult& arm) {
  if (!arm.outcome.valid) {
    return labelled("Arm", "no valid motion: " + arm.outcome.reason);
  }
  const Motion& motion = arm.plan.motion;
  const Robot& robot = setup.robot.robot;
  const bool full = setup.arm->motion == MotionKind::full;
  const std::string ending = full ? fmt::format("is home again at {:.2f} s", motion.duration_s())
                                  : "is not stopped: a swing cannot be replayed";
  return labelled("Arm", fmt::format("hits at {:.2f} s and {}", motion.hit_time_s(), ending)) +
         labelled("Effort",
                  fmt::format("at most {} and {}",
                              hardest_use(robot, motion.dq_rad_s, &Joint::max_speed_rad_s),
                              hardest_use(robot, motion.torque_nm, &Joint::max_torque_nm)));
}

std::string robustness_line(const Robustness& robustness) {
  const auto& spreads_m = robustness.spread_m;
  const auto worst = std::max_element(spreads_m.begin(), spreads_m.end()) - spreads_m.begin();
  return labelled(
      "Scatter",
      fmt::format("valid {:.0f} % of the time; lands within {:.1f} by {:.1f} cm (1 sigma), "
                  "most of it from {}",
                  100 * robustness.valid_probability, 100 * robustness.ellipse_axes_m[0],
                  100 * robustness.ellipse_axes_m[1], error_sources[worst]));
}

std::string correction_lines(const CorrectionTrial& trial, const Outcome& planned) {
  const auto result = [&](const Outcome& outcome) {
    return outcome.valid ? fmt::format("lands {:.1f} mm from the plan",
                                       1e3 * (outcome.landing_m - planned.landing_m).norm())
                         : "is not valid: " + outcome.reason;
  };
  return labelled("Stray toss", result(trial.uncorrected)) +
         labelled("Corrected", trial.applied ? result(trial.corrected) : "no: the plan stood");
}

std::string limit_lines(const std::vector<std::string>& limits) {
  std::string text;
  for (const std::string& limit : limits) {
    text += labelled(text.empty() ? "Limited by" : "", limit);
  }
  return text;
}

}  // namespace

std::string plan_text(const PlanSetup& setup, const Plan& plan,
                      const std::vector<std::string>& limits) {
  const Outcome& outcome = plan.serve.outcome;
  const char* article = plan.met() ? "A" : "The nearest thing to a";
  const char* kind = setup.serve.return_stroke ? "return" : "serve";
  std::string text =
      fmt::format("{} {} to {}, with {}\n\n", plan.valid() ? article : "No valid", kind,
                  place_text(plan.target.landing_m), spin_text(plan.target.spin_rps));
  if (!plan.name.empty()) {
    text += labelled("Name", excerpt(plan.name));
  }
  if (!plan.goals.empty()) {
    text += labelled("Goals", goals_in_words(plan.goals));
  }
  const std::string budget =
      plan.budget_spent ? labelled("Budget", "serve.budget ran out, so a better plan may exist")
                        : "";
  if (!outcome.valid) {
    return text + labelled("Because", outcome.reason) + limit_lines(limits) + budget;
  }
  if (plan.valid()) {
    text += verdict_lines(setup, plan);
  }
  text += ball_lines(as_planned(setup, plan), plan);
  if (plan.arm) {
    text += arm_lines(setup, *plan.arm);
  }
  if (plan.robustness) {
    text += robustness_line(*plan.robustness);
  }
  if (plan.correction && plan.arm && plan.valid()) {
    text += correction_lines(*plan.correction, plan.arm->outcome);
  }
  if (!plan.serve.given_up.empty()) {
    text += labelled("Given up", plan.serve.given_up);
  }
  if (plan.valid() && !plan.met()) {
    text += limit_lines(limits);
    if (limits.empty() && plan.serve.given_up.empty() &&
        setup.serve.planner == PlannerKind::two_stage) {
      text += limit_lines({"no constraint, but the balance of serve.weights"});
    }
  }
  return text + budget + lob_line(setup, plan);
}

std::string alternatives_text(const std::vector<ServeResult>& alternatives, const Stroke& chosen) {
  // Only the joint planner's have a toss of their own, and its order is not that of the cost.
  const bool joint = !alternatives.empty() && std::isfinite(alternatives.front().apex_m);
  std::string text =
      fmt::format("\nAlternatives, best first{}\n\n", joint ? "" : " (the ball alone)");
  int number = 0;
  for (const ServeResult& serve : alternatives) {
    const Outcome& outcome = serve.outcome;
    const char* met = outcome.met ? "met" : "not met";
    text +=
        fmt::format("  {}  {}: {:.1f} mm off, {}, {:.2f} s{}{}\n     racket {}\n", ++number,
                    joint ? met : fmt::format("cost {:.3f}, {}", outcome.cost, met),
                    1e3 * outcome.landing_error_m, spin_text(outcome.spin_rps),
                    outcome.flight_time_s, outcome.valid ? "" : "; not valid: " + outcome.reason,
                    serve::alike(serve.plan.stroke, chosen) ? " (the serve above)" : "",
                    stroke_text(serve.plan.stroke));
    if (joint) {
      text += fmt::format("     apex {:.1f} cm and hit {:.1f} cm above the table\n",
                          100 * serve.apex_m, 100 * serve.hit_point_m.z());
    }
  }
  return text;
}

}  // namespace ttserve
